#include "src/methods/crust/extraction.hpp"

#include <algorithm>
#include <bit>
#include <boost/container/static_vector.hpp>
#include <climits>

namespace ashlar::crust {
namespace {

// Vertex slots: 0 and 1 for a voxel's loops, then those for the centres of the polygons at its low
// corner, then those that split a mesh edge on one of the three grid edges from that corner.
constexpr unsigned first_centre_slot = 2;
constexpr unsigned first_split_slot = first_centre_slot + 8;

/// The axis of the two opposite faces that are alone on their side, or -1. Only then two loops.
int two_loop_axis(unsigned faces) {
  for (int axis = 0; axis < 3; ++axis) {
    const unsigned pair = face_bit(axis, 0) | face_bit(axis, 1);
    if (faces == pair || faces == (all_faces ^ pair)) return axis;
  }
  return -1;
}

/// \param corner of a voxel, one bit an axis
bool cut_at_corner(unsigned faces, unsigned corner) {
  const unsigned touching =
      face_bit(0, corner & 1U) | face_bit(1, corner >> 1U & 1U) | face_bit(2, corner >> 2U);
  return (faces & touching) != 0 && (faces & touching) != touching;
}

Vec3i corner_offset(unsigned corner) {
  return {int(corner & 1U), int(corner >> 1U & 1U), int(corner >> 2U)};
}

struct Loop {
  unsigned corners = 0;  ///< The voxel's corners that it passes, one bit each.
  Vec3i centre;          ///< The mean of its cut edges' midpoints, in subvoxels.
};

struct VoxelCase {
  std::array<Loop, 2> loops;
  std::array<std::uint8_t, 8> loop_at{};  ///< By corner.
};

VoxelCase make_case(unsigned faces) {
  VoxelCase result;
  const int axis = two_loop_axis(faces);
  for (unsigned corner = 0; corner < 8; ++corner) {
    result.loop_at[corner] = axis < 0 ? 0 : corner >> unsigned(axis) & 1U;
    if (cut_at_corner(faces, corner)) result.loops[result.loop_at[corner]].corners |= 1U << corner;
  }
  std::array<int, 2> edges{};
  for (int a = 0; a < 4; ++a) {
    for (int b = a / 2 * 2 + 2; b < 6; ++b) {
      if ((faces >> a & 1U) == (faces >> b & 1U)) continue;
      const int loop = axis < 0 ? 0 : (a / 2 == axis ? a : b) % 2;
      result.loops[loop].centre +=
          Vec3i::unit(a / 2) * (a % 2 * 2 - 1) + Vec3i::unit(b / 2) * (b % 2 * 2 - 1);
      ++edges[loop];
    }
  }
  for (int i = 0; i < 2; ++i) {
    Vec3i& centre = result.loops[i].centre;
    centre = Vec3i::all(subvoxel / 2) + centre * (subvoxel / 4) / std::max(edges[i], 1);
  }
  return result;
}

const VoxelCase& case_of(unsigned faces) {
  static const std::array<VoxelCase, 64> cases = [] {
    std::array<VoxelCase, 64> all;
    for (unsigned i = 0; i < all.size(); ++i) all[i] = make_case(i);
    return all;
  }();
  return cases[faces];
}

class Extractor {
 public:
  Extractor(std::span<const SurfaceVoxel> surface, Box core)
      : core_(core), voxels_(core.grown(extraction_halo)) {
    // Corners one past the core are walked too: their polygons may be the only ones that use a
    // vertex of ours.
    BitGrid corners({core.low, core.high + Vec3i::all(1)});
    for (const SurfaceVoxel& voxel : surface) {
      const Vec3i cell = voxel.key.cell();
      voxels_[cell] = {std::uint8_t(voxel.key.slot()), voxel.sample_distance};
      const VoxelCase& shape = case_of(voxel.key.slot());
      for (unsigned bits = shape.loops[0].corners | shape.loops[1].corners; bits != 0;
           bits &= bits - 1) {
        const Vec3i corner = cell + corner_offset(std::countr_zero(bits));
        if (corners.box().contains(corner)) corners.set(corner);
      }
    }
    corners.for_each([&](Vec3i corner) { mesh_corner(corner); });
  }

  [[nodiscard]] MeshPiece piece() &&;

 private:
  struct Voxel {
    std::uint8_t faces = 0;  ///< 0 unless it is a surface voxel.
    std::uint8_t sample_distance = 0;
    std::array<int, 2> vertices{-1, -1};
  };
  /// A polygon's vertex, and for a loop the corners that it passes.
  struct Corner {
    int vertex = 0;
    unsigned passes = 0;
  };
  using Polygon = boost::container::static_vector<Corner, 16>;

  /// One of the eight voxels around a corner, named by which of its own corners that is.
  [[nodiscard]] static Vec3i cell_at(Vec3i corner, unsigned which) {
    return corner - corner_offset(which);
  }
  /// \param otherwise the answer for a voxel that is not cut
  [[nodiscard]] bool face_inside(Vec3i cell, int axis, int side, bool otherwise) const {
    const unsigned faces = voxels_[cell].faces;
    return faces == 0 ? otherwise : (faces & face_bit(axis, side)) != 0;
  }
  [[nodiscard]] bool inside_at(Vec3i corner, unsigned which, int axis) const {
    return face_inside(cell_at(corner, which), axis, int(which >> unsigned(axis) & 1U), true);
  }

  int add_vertex(const MeshVertex& vertex) {
    vertices_.push_back(vertex);
    return int(vertices_.size()) - 1;
  }

  Corner loop_vertex(Vec3i corner, unsigned which) {
    const Vec3i cell = cell_at(corner, which);
    Voxel& voxel = voxels_[cell];
    const VoxelCase& shape = case_of(voxel.faces);
    const unsigned loop = shape.loop_at[which];
    if (voxel.vertices[loop] < 0) {
      voxel.vertices[loop] =
          add_vertex({CellKey(cell, loop), shape.loops[loop].centre, voxel.sample_distance});
    }
    return {voxel.vertices[loop], shape.loops[loop].corners};
  }

  /// A step of a polygon, from one voxel to the next around a grid edge.
  struct Step {
    unsigned from = 0, to = 0;
    int edge_axis = 0;
  };

  [[nodiscard]] Step step_from(Vec3i corner, unsigned which) const {
    // Mirroring a voxel across one axis reverses the turn of its three faces.
    const int turn = std::popcount(which) % 2 == 0 ? 1 : 2;
    int in = 0;
    while (!inside_at(corner, which, in) || inside_at(corner, which, (in + turn) % 3)) ++in;
    const int out = (in + turn) % 3;
    // Round the grid edge through inside faces, until a voxel's other face is outside.
    unsigned to = which ^ 1U << unsigned(in);
    if (inside_at(corner, to, out)) {
      to ^= 1U << unsigned(out);
      if (inside_at(corner, to, in)) to ^= 1U << unsigned(in);
    }
    return {which, to, 3 - in - out};
  }

  /// Whether the cut passes from `cell` to its neighbour above on `axis`, at one side of their
  /// face.
  [[nodiscard]] bool linked_at(Vec3i cell, int axis, int across, int side) const {
    const bool shared = face_inside(cell, axis, 1, false);
    if (face_inside(cell, across, side, false) == shared ||
        face_inside(cell + Vec3i::unit(axis), across, side, false) == shared) {
      return false;
    }
    return shared || face_inside(cell + Vec3i::unit(across) * (2 * side - 1), axis, 1, true);
  }

  /// Two voxels can be linked at two opposite sides of their face and not between. That would be
  /// two mesh edges with the same ends, so each is split by a vertex of its own.
  void split_if_doubled(Vec3i corner, const Step& step, Polygon& polygon) {
    const unsigned moved = step.from ^ step.to;
    if (std::popcount(moved) != 1) return;
    const int axis = std::countr_zero(moved);
    const int across = 3 - axis - step.edge_axis;
    const unsigned lower = step.from | moved;
    const Vec3i cell = cell_at(corner, lower);
    const int side = int(lower >> unsigned(across) & 1U);
    if (!linked_at(cell, axis, across, 1 - side) || linked_at(cell, axis, step.edge_axis, 0) ||
        linked_at(cell, axis, step.edge_axis, 1)) {
      return;
    }
    Vec3i start = corner;
    start[step.edge_axis] = cell[step.edge_axis];
    const CellKey key(start, first_split_slot + 4 * step.edge_axis + 2 * int(axis < across) + side);
    const Vec3i offset = Vec3i::unit(step.edge_axis) * (subvoxel / 2) +
                         Vec3i::unit(across) * ((1 - 2 * side) * subvoxel / 4);
    polygon.push_back({add_vertex({key, offset, voxels_[cell].sample_distance}), 0});
  }

  void mesh_corner(Vec3i corner) {
    unsigned left = 0;
    for (unsigned which = 0; which < 8; ++which) {
      if (cut_at_corner(voxels_[cell_at(corner, which)].faces, which)) left |= 1U << which;
    }
    while (left != 0) {
      const unsigned first = std::countr_zero(left);
      boost::container::static_vector<Step, 8> steps{step_from(corner, first)};
      while (steps.back().to != first) steps.push_back(step_from(corner, steps.back().to));
      for (const Step& step : steps) left &= ~(1U << step.from);
      // Two voxels alone make no polygon: their two edges are one.
      if (steps.size() < 3) continue;
      Polygon polygon;
      for (const Step& step : steps) {
        polygon.push_back(loop_vertex(corner, step.from));
        split_if_doubled(corner, step, polygon);
      }
      if (core_.contains(corner)) triangulate(corner, first, polygon);
    }
  }

  /// Whether two loops meet at no corner but this one, so that no other polygon can join them.
  [[nodiscard]] bool may_join(Vec3i corner, const Corner& a, const Corner& b) const {
    if (a.passes == 0 || b.passes == 0) return false;
    const Vec3i cell_a = vertices_[a.vertex].key.cell();
    const Vec3i cell_b = vertices_[b.vertex].key.cell();
    for (unsigned bits = a.passes; bits != 0; bits &= bits - 1) {
      const Vec3i other = cell_a + corner_offset(std::countr_zero(bits));
      const Vec3i in_b = other - cell_b;
      if (other == corner || !Box::cube(2).contains(in_b)) continue;
      if ((b.passes >> unsigned(in_b.x + 2 * in_b.y + 4 * in_b.z) & 1U) != 0) return false;
    }
    return true;
  }

  /// The fan with the shortest diagonals among those that double no edge; else a fan from a centre.
  void triangulate(Vec3i corner, unsigned number, const Polygon& polygon) {
    const std::size_t size = polygon.size();
    const auto at = [&](std::size_t i) { return polygon[i < size ? i : i - size]; };
    const auto position = [&](std::size_t i) { return vertices_[at(i).vertex].position(); };
    std::size_t best = size;
    std::int64_t shortest = LLONG_MAX;
    for (std::size_t apex = 0; apex < (size <= 4 ? size - 2 : size); ++apex) {
      std::int64_t length = 0;
      for (std::size_t i = 2; i + 1 < size && length < shortest; ++i) {
        const Vec3l diagonal = (position(apex + i) - position(apex)).as<std::int64_t>();
        length =
            may_join(corner, at(apex), at(apex + i)) ? length + dot(diagonal, diagonal) : LLONG_MAX;
      }
      if (length < shortest) {
        shortest = length;
        best = apex;
      }
    }
    if (best < size) {
      for (std::size_t i = 1; i + 1 < size; ++i) {
        faces_.push_back({at(best).vertex, at(best + i).vertex, at(best + i + 1).vertex});
      }
      return;
    }
    Vec3i sum;
    for (std::size_t i = 0; i < size; ++i) sum += position(i) - corner * subvoxel;
    const int centre = add_vertex({CellKey(corner, first_centre_slot + number), sum / int(size),
                                   vertices_[at(0).vertex].sample_distance});
    for (std::size_t i = 0; i < size; ++i)
      faces_.push_back({centre, at(i).vertex, at(i + 1).vertex});
  }

  Box core_;
  Grid<Voxel> voxels_;
  std::vector<MeshVertex>
      vertices_;  ///< A splitting vertex is listed once for each of its polygons.
  std::vector<std::array<int, 3>> faces_;
};

MeshPiece Extractor::piece() && {
  std::vector<bool> used(vertices_.size());
  for (const auto& face : faces_) {
    for (const int vertex : face) used[vertex] = true;
  }
  std::vector<std::pair<CellKey, int>> own;
  std::vector<std::pair<CellKey, int>> ghosts;
  for (int i = 0; i < int(vertices_.size()); ++i) {
    if (core_.contains(vertices_[i].key.cell())) {
      own.emplace_back(vertices_[i].key, i);
    } else if (used[i]) {
      ghosts.emplace_back(vertices_[i].key, i);
    }
  }
  std::sort(own.begin(), own.end());
  std::sort(ghosts.begin(), ghosts.end());
  MeshPiece piece;
  std::vector<std::uint32_t> number(vertices_.size());
  for (const auto& [key, i] : own) {
    if (piece.vertices.empty() || piece.vertices.back().key != key)
      piece.vertices.push_back(vertices_[i]);
    number[i] = piece.vertices.size() - 1;
  }
  for (const auto& [key, i] : ghosts) {
    if (piece.ghosts.empty() || piece.ghosts.back() != key) piece.ghosts.push_back(key);
    number[i] = piece.vertices.size() + piece.ghosts.size() - 1;
  }
  piece.faces.reserve(faces_.size());
  for (const auto& [a, b, c] : faces_) piece.faces.push_back({number[a], number[b], number[c]});
  return piece;
}

}  // namespace

MeshPiece extract_mesh(std::span<const SurfaceVoxel> surface, Box core) {
  return Extractor(surface, core).piece();
}

}  // namespace ashlar::crust
