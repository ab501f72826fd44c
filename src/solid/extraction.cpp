#include "src/solid/extraction.hpp"

#include <algorithm>
#include <bit>
#include <boost/container/static_vector.hpp>
#include <climits>

namespace ashlar::solid {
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
      : core_(core), inside_(core.grown(extraction_halo)), numbers_(inside_.box()) {
    voxels_.reserve(surface.size());
    vertices_.reserve(surface.size());
    faces_.reserve(2 * surface.size());
    // Corners one past the core are walked too: their polygons may be the only ones that use a
    // vertex of ours.
    BitGrid corners({core.low, core.high + Vec3i::all(1)});
    for (const SurfaceVoxel& voxel : surface) {
      const Vec3i cell = voxel.key.cell();
      inside_[cell] = voxel.key.slot();
      numbers_[cell] = voxels_.size();
      voxels_.push_back({voxel.sample_distance});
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
    const unsigned faces = inside_[cell];
    return faces == 0 ? otherwise : (faces & face_bit(axis, side)) != 0;
  }
  /// For each voxel around a corner, a bit for each axis on which its face there is inside. One
  /// that is not cut has all three.
  using Around = std::array<unsigned, 8>;

  int add_vertex(const MeshVertex& vertex) {
    vertices_.push_back(vertex);
    return int(vertices_.size()) - 1;
  }

  Corner loop_vertex(Vec3i corner, unsigned which) {
    const Vec3i cell = cell_at(corner, which);
    Voxel& voxel = voxels_[numbers_[cell]];
    const VoxelCase& shape = case_of(inside_[cell]);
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

  [[nodiscard]] static Step step_from(const Around& around, unsigned which) {
    // Mirroring a voxel across one axis reverses the turn of its three faces.
    const unsigned turn = 1 + (0x96U >> which & 1U);
    const unsigned own = around[which];
    const auto in = unsigned(std::countr_zero(own & ~((own | own << 3U) >> turn)));
    const unsigned out = (in + turn) % 3;
    // Round the grid edge through inside faces, until a voxel's other face is outside.
    unsigned to = which ^ 1U << in;
    const unsigned farther = around[to] >> out & 1U;
    to ^= farther << out;
    to ^= (farther & around[to] >> in) << in;
    return {which, to, int(3 - in - out)};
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
    if (!std::has_single_bit(moved)) return;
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
    polygon.push_back({add_vertex({key, offset, voxels_[numbers_[cell]].sample_distance}), 0});
  }

  void mesh_corner(Vec3i corner) {
    unsigned left = 0;
    Around around{};
    const std::uint8_t* here = &inside_[corner];
#pragma GCC unroll 8
    for (unsigned which = 0; which < 8; ++which) {
      const unsigned faces = here[-inside_.offset(corner_offset(which))];
      unsigned axes = 0;
      for (int axis = 0; axis < 3; ++axis)
        axes |= unsigned((faces & face_bit(axis, which >> axis & 1U)) != 0) << axis;
      left |= unsigned(axes - 1 < 6) << which;
      around[which] = faces == 0 ? 7 : axes;
    }
    while (left != 0) {
      const unsigned first = std::countr_zero(left);
      boost::container::static_vector<Step, 8> steps{step_from(around, first)};
      while (steps.back().to != first) steps.push_back(step_from(around, steps.back().to));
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
    const Vec3i apart = vertices_[b.vertex].key.cell() - cell_a;
    // The corners that b passes, as a numbers its own.
    unsigned theirs = b.passes;
    for (int axis = 0; axis < 3; ++axis) {
      const unsigned low = std::array{0x55U, 0x33U, 0x0fU}[axis];
      theirs = apart[axis] > 0   ? (theirs & low) << (1 << axis)
               : apart[axis] < 0 ? theirs >> (1 << axis) & low
                                 : theirs;
    }
    return (a.passes & theirs & ~(1U << dot(corner - cell_a, {1, 2, 4}))) == 0;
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
  Grid<std::uint8_t> inside_;             ///< The faces that are, of a surface voxel; else 0.
  UnclearedGrid<std::uint32_t> numbers_;  ///< Among the next, of a surface voxel.
  std::vector<Voxel> voxels_;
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

}  // namespace ashlar::solid
