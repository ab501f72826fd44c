// How the faces at a corner of the lattice hang together. Up to 12 meet there, in 6 edges.
#pragma once

#include <optional>

#include "src/methods/sheet/complex.hpp"

namespace ashlar::sheet {

/// Edge 2 * axis runs from the corner up that axis, and the next number down it.
inline Vec3i edge_direction(int edge) { return Vec3i::unit(edge / 2) * (1 - edge % 2 * 2); }

/// \param low_u, low_v whether the face lies below the corner along the next axis, and the one
/// after
constexpr int face_at_corner(int axis, int low_u, int low_v) {
  return 4 * axis + low_u + 2 * low_v;
}

/// The four faces at an edge. The first two are opposite, and so are the last two.
constexpr std::array<int, 4> faces_of_edge(int edge) {
  const int p = (edge / 2 + 2) % 3;
  const int q = (edge / 2 + 1) % 3;
  return {face_at_corner(p, edge % 2, 0), face_at_corner(p, edge % 2, 1),
          face_at_corner(q, 0, edge % 2), face_at_corner(q, 1, edge % 2)};
}

/// The index of the cell that has a corner's face.
[[nodiscard]] int cell_of_face(const Complex& complex, int corner, int face);

/// The faces that are joined through edges form a fan, and each fan gets a vertex.
struct Fans {
  std::uint16_t faces = 0;  ///< One bit each.
  std::uint8_t count = 0;
  std::uint8_t junction_edges = 0;  ///< One bit each.
  std::array<std::uint8_t, 12> of_face{};

  [[nodiscard]] bool has(int face) const { return (faces >> face & 1) != 0; }
  /// The face of an edge that has only one.
  [[nodiscard]] std::optional<int> lone_face(int edge) const;
};

/// Two steps of one surface can touch along an edge. Its four faces are then parted in pairs.
/// \pre the complex is known 2 voxels around
[[nodiscard]] Fans fans_at(const Complex& complex, int corner);

}  // namespace ashlar::sheet
