#include "src/methods/sheet/meshing.hpp"

#include <algorithm>

#include "src/grid/bit_grid.hpp"
#include "src/methods/sheet/corners.hpp"

namespace ashlar::sheet {
namespace {

struct Corner {
  Fans fans;
  std::uint32_t first_vertex = 0;
};

MeshVertex make_vertex(const Complex& complex, Vec3i at, const Fans& fans, unsigned fan) {
  bool on_points = false;
  bool filled = false;
  for (int face = 0; face < 12; ++face) {
    if (!fans.has(face) || fans.of_face[face] != fan) continue;
    const unsigned bits = complex[cell_of_face(complex, complex.index(at), face)];
    on_points = on_points || (bits & Cell::on_points(face / 4)) != 0;
    filled = filled || (bits & Cell::filled(face / 4)) != 0;
  }
  MeshVertex vertex{CellKey(at, fan), {}, std::uint8_t(on_points ? 0 : filled ? 255 : 96)};
  if (filled && !on_points) vertex.marks |= MeshVertex::filled;
  for (int edge = 0; edge < 6; ++edge) {
    const auto in_fan = [&](int face) { return fans.has(face) && fans.of_face[face] == fan; };
    const auto count = std::ranges::count_if(faces_of_edge(edge), in_fan);
    if (count == 1) vertex.marks |= MeshVertex::boundary;
    if (count > 0 && (fans.junction_edges >> edge & 1) != 0) vertex.marks |= MeshVertex::junction;
  }
  return vertex;
}

/// Positive if the steps beside a face rise along `along`.
int slope(const Complex& complex, int index, int axis, int along) {
  const int next = index + complex.step(along);
  const int down = complex.step(axis);
  return int(complex.has_face(next, along)) - int(complex.has_face(next - down, along)) -
         int(complex.has_face(index, along)) + int(complex.has_face(index - down, along));
}

bool is_alone(const Fans& fans, int face) {
  for (int other = 0; other < 12; ++other) {
    if (other != face && fans.has(other) && fans.of_face[other] == fans.of_face[face]) return false;
  }
  return true;
}

}  // namespace

MeshPiece mesh_faces(std::span<const Cell> cells, Box core) {
  const Complex complex(cells, core.grown(meshing_halo + 1));
  const Box reach{core.low, core.high + Vec3i::all(1)};
  BitGrid used(reach);
  for (const Cell& cell : cells) {
    const Vec3i at = cell.key.cell();
    for (int axis = 0; axis < 3; ++axis) {
      if ((cell.bits & Cell::face(axis)) == 0) continue;
      const Vec3i u = Vec3i::unit((axis + 1) % 3);
      const Vec3i v = Vec3i::unit((axis + 2) % 3);
      for (const Vec3i corner : {at, at + u, at + v, at + u + v}) {
        if (core.contains(at) || core.contains(corner)) used.set(corner);
      }
    }
  }
  MeshPiece piece;
  Grid<int> slots(reach);
  std::vector<Corner> corners;
  used.for_each([&](Vec3i at) {
    slots[at] = int(corners.size());
    const Fans fans = fans_at(complex, complex.index(at));
    corners.push_back({fans, std::uint32_t(piece.vertices.size())});
    for (unsigned fan = 0; fan < fans.count && core.contains(at); ++fan)
      piece.vertices.push_back(make_vertex(complex, at, fans, fan));
  });

  // A ghost's fans may hold none of this brick's faces, so each is numbered when it is first used.
  std::vector<std::array<std::uint32_t, 6>> ghosts(corners.size());
  const auto vertex_of = [&](Vec3i at, int face) {
    const Corner& corner = corners[slots[at]];
    const unsigned fan = corner.fans.of_face[face];
    if (core.contains(at)) return corner.first_vertex + fan;
    std::uint32_t& ghost = ghosts[slots[at]][fan];
    if (ghost == 0) {
      ghost = piece.vertices.size() + piece.ghosts.size();
      piece.ghosts.emplace_back(at, fan);
    }
    return ghost;
  };
  for (const Cell& cell : cells) {
    const Vec3i at = cell.key.cell();
    for (int axis = 0; axis < 3 && core.contains(at); ++axis) {
      if ((cell.bits & Cell::face(axis)) == 0) continue;
      const int u = (axis + 1) % 3;
      const int v = (axis + 2) % 3;
      // The diagonal up the slope is the one that smoothing shortens.
      int lean =
          slope(complex, complex.index(at), axis, u) * slope(complex, complex.index(at), axis, v);
      std::array<std::uint32_t, 4> q{};
      for (int i = 0; i < 4; ++i) {
        const int du = int(i == 1 || i == 2);
        const Vec3i corner = at + Vec3i::unit(u) * du + Vec3i::unit(v) * (i / 2);
        const int face = face_at_corner(axis, du, i / 2);
        q[i] = vertex_of(corner, face);
        // A triangle with two boundary edges would be flattened as the boundary is smoothed.
        if (is_alone(corners[slots[corner]].fans, face)) lean += i % 2 == 0 ? 8 : -8;
      }
      const int first = lean >= 0 ? 0 : 1;
      piece.faces.push_back({q[first], q[first + 1], q[first + 2]});
      piece.faces.push_back({q[first], q[first + 2], q[(first + 3) % 4]});
    }
  }
  return piece;
}

}  // namespace ashlar::sheet
