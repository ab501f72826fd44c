#include "src/mesh/edit/untangle_tile.hpp"

#include "src/mesh/core/rounding.hpp"
#include "src/mesh/edit/untangle.hpp"

namespace ashlar {

std::vector<std::uint32_t> untangle_tile(TileMesh& mesh, double longest_step) {
  const Rounding rounding{Rounding::To::floats};
  std::vector<Vec3d> positions;
  std::vector<bool> movable;
  for (const TileVertex& vertex : mesh.vertices) {
    positions.push_back(rounding(vertex.position));
    movable.push_back(!vertex.shared());
  }
  Untangled result =
      untangle(positions, mesh.faces, movable,
               {longest_step, [&](std::uint32_t, Vec3d to) { return rounding(to); }});
  for (const Untangled::Move& move : result.moves)
    mesh.vertices[move.vertex].position = positions[move.vertex];
  return std::move(result.flawed);
}

}  // namespace ashlar
