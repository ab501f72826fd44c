// The graded octree of `crust`: which voxels it has, their sides, and the mesh between those.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "src/methods/graded/distance.hpp"
#include "streaming/cut/exact_cut.hpp"
#include "streaming/methods/graded/closing.hpp"
#include "streaming/methods/graded/surfels.hpp"
#include "streaming/methods/graded/tops.hpp"
#include "streaming/sight/empty_space.hpp"

namespace ashlar::graded {

/// What a level has before the cut.
struct Level {
  SumsLayer sums;
  SurfelLayer surfels;
  std::optional<ColumnLayer> columns;
  MapLayer map;
  std::optional<EmptyLayer> empty = {};  ///< Of all levels.
};

struct OctreeOptions {
  SurfelOptions surfels = {};
  std::optional<Closing> closing = {};
  /// A mesh along which the finest level is wanted, whatever the points.
  std::optional<StoredMesh> refined = {};
  int levels = 0;  ///< If not 0, so many, whatever the scan.
};

/// From the finest level up.
[[nodiscard]] std::vector<Level> map_levels(Engine& engine, const Planes& planes,
                                            const Facets& facets, const OctreeOptions& options);

struct NodeRecord {
  Array<Node> nodes = {};
  Array<CutNode> cut_nodes = {};
  ASHLAR_FIELDS(nodes, cut_nodes)
};
struct NodeTotals {
  std::uint64_t nodes = 0, free_nodes = 0;
  ASHLAR_FIELDS(nodes, free_nodes)
};
/// The tag is the number of free nodes.
using NodeLayer = Layer<NodeRecord, NodeTotals>;

/// A level whose every voxel has its side.
struct LabelledLevel {
  NodeLayer layer;
  std::optional<ExactCut> cut;  ///< If it has free nodes.

  [[nodiscard]] std::vector<Node> nodes(const Window& window) const;
  [[nodiscard]] std::vector<AnyLayer> layers() const;
};

/// From the root down, each level held by the one above. \return the finest first
[[nodiscard]] std::vector<LabelledLevel> label_levels(Engine& engine, std::vector<Level> levels,
                                                      Evidence evidence,
                                                      const OctreeOptions& options);

/// The closed surface between the inside and the outside leaves, with the normals that its creases
/// need.
[[nodiscard]] StoredMesh extract(Engine& engine, const std::vector<LabelledLevel>& levels);

}  // namespace ashlar::graded
