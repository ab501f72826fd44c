// A signed distance on each level of the octree, and the energy by which the cut settles its sign
// where the points leave that in doubt.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "src/cut/cut_graph.hpp"
#include "src/grid/bit_grid.hpp"
#include "src/methods/graded/closure.hpp"
#include "src/methods/graded/heights.hpp"
#include "src/methods/graded/screening.hpp"
#include "src/surface/blend.hpp"
#include "src/surface/tolerance.hpp"

namespace ashlar::graded {

/// A voxel of the octree.
struct Node {
  /// Values to a voxel.
  static constexpr float unit = 4096;
  /// The support at the rim of the data.
  static constexpr int rim_support = 128;
  enum Flag : std::uint8_t {
    split = 1,
    inferred = 2,   ///< A surface here is known to exist, though no point lies on it.
    free = 4,       ///< The cut may change its side.
    near_data = 8,  ///< Data lies within reach on this level.
    creased = 16,   ///< More than one face is near.
    touched = 32    ///< Points lie on the surface here.
  };

  CellKey key = {};
  std::int16_t value = 0;    ///< The signed distance, negative inside, and never 0.
  std::uint8_t support = 0;  ///< Summed over this level and those above.
  std::uint8_t flags = 0;
  /// Of the facet that the distance is from, as a `Surfel`'s; zero if none decided it.
  Vec3<std::int16_t> packed_normal = {};
  std::uint8_t slack = 0;       ///< See `Slack`.
  std::uint8_t coarsening = 0;  ///< See `MeshVertex`.

  [[nodiscard]] Vec3f normal() const {
    return packed_normal.as<float>() * (1 / Surfel::normal_unit);
  }
};
static_assert(sizeof(Node) == 16);

/// A free node, with its edges to fixed ones folded into its pull.
struct CutNode {
  CellKey key;
  std::int16_t pull = 0;
  /// Towards lower and higher x, then y and z; 0 where the neighbour is not free.
  std::array<std::uint8_t, 6> capacities{};
};

struct DistanceField {
  std::vector<Node> nodes;  ///< In key order, as the next.
  std::vector<CutNode> cut_nodes;
};

struct DistanceInput {
  BitGrid present, split;        ///< Within `present_halo` of the core.
  std::vector<Surfel> surfels;   ///< Within `distance_halo`.
  std::vector<VoxelSum> points;  ///< Within `present_halo`.
  std::optional<std::vector<Node>> above =
      {};                            ///< Within 1 of those voxels' parents; none at the root.
  std::vector<Column> columns = {};  ///< From the air; within `distance_halo`.
  float noise = 0;                   ///< In voxels.
  Tolerance tolerance = {};
  bool rays = false;                  ///< Whether the surfels' directions are lines of sight.
  std::optional<BitGrid> empty = {};  ///< Seen so by whole lines of sight; within `present_halo`.
  std::optional<Closure> closure = {};
  Vec3l corner = {};  ///< The core's, in voxels from the world's origin.
};

/// A voxel's edges need its neighbours' distances, and those their screening.
inline constexpr int estimate_halo = 1 + screening_halo, present_halo = estimate_halo + 1;
inline constexpr int distance_halo = estimate_halo + 1 + blend_reach;

/// The distance from the surfels where there are any, and else what the level above has.
[[nodiscard]] DistanceField measure_distances(DistanceInput input, Box core);

/// The graph of the free nodes in a box. \param nodes in key order
[[nodiscard]] CutGraph cut_graph(std::span<const CutNode> nodes, Box box);

/// Gives the free nodes the side that the cut chose.
/// \param box holds them all
void apply_cut(std::vector<Node>& nodes, std::span<const CellKey> inside_keys, Box box);

}  // namespace ashlar::graded
