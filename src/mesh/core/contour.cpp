#include "src/mesh/core/contour.hpp"

#include <algorithm>

#include "src/grid/parts.hpp"
#include "src/mesh/core/cube_cases.hpp"

namespace ashlar {

MeshPiece contour(const BitGrid& inside, Box core,
                  const std::function<MeshVertex(Vec3i, int)>& place) {
  BitGrid some = inside;
  BitGrid not_all = ~inside;
  for (int axis = 0; axis < 3; ++axis) {
    some = some.swept(axis, -1);
    not_all = not_all.swept(axis, -1);
  }
  MeshPiece piece;
  std::vector<std::array<CellKey, 3>> faces;
  (some & not_all).cropped(core).for_each([&](Vec3i v) {
    unsigned corners = 0;
    for (int corner = 0; corner < 8; ++corner)
      corners |= unsigned(inside[v + cube_corner(corner)]) << corner;
    for (int axis = 0; axis < 3; ++axis) {
      if (inside[v] == inside[v + Vec3i::unit(axis)]) continue;
      piece.vertices.push_back(place(v, axis));
      piece.vertices.back().key = CellKey(v, axis);
    }
    const auto key = [&](int edge) { return CellKey(v + cube_corner(edge), edge / 8); };
    for (const auto& [a, b, c] : cube_case(corners).triangles)
      faces.push_back({key(a), key(b), key(c)});
  });
  number_faces(faces, core, piece);
  return piece;
}

}  // namespace ashlar
