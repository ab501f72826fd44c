#include "src/methods/crust/grid_cut.hpp"

#include <algorithm>

#include "src/methods/crust/graph.hpp"

namespace ashlar::crust {
namespace {

constexpr std::array<std::uint8_t, 16> bits_in{0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};

/// How many of the faces meet those of an axis.
int meeting(unsigned faces, int axis) {
  return bits_in[(faces | faces << 6U) >> (2 * axis + 2) & 15U];
}

template <class Visit>
void for_each_node(std::span<const BandVoxel> voxels, Box box, Visit visit) {
  for (const BandVoxel& voxel : voxels) {
    const Vec3i cell = voxel.key.cell();
    if (!box.contains(cell)) continue;
    for (unsigned faces = voxel.free_faces & 0b010101U; faces != 0; faces &= faces - 1)
      visit(cell, std::countr_zero(faces) / 2);
  }
}

}  // namespace

void GridCutter::load(const BandVoxel& voxel, Box box) {
  const Vec3i cell = voxel.key.cell();
  unsigned nodes = voxel.free_faces;
  if (!box.grown(-1).contains(cell)) {
    for (int face = 0; face < 6; ++face) {
      if (!box.contains(cell + Vec3i::unit(face / 2) * (face % 2))) nodes &= ~(1U << face);
    }
  }
  const unsigned beyond = voxel.free_faces - nodes;
  const unsigned inside = voxel.inside_faces & ~voxel.free_faces;
  const unsigned outside = all_faces & ~nodes & ~inside;
  for (unsigned faces = nodes; faces != 0; faces &= faces - 1) {
    const int axis = std::countr_zero(faces) / 2;
    const int side = std::countr_zero(faces) % 2;
    const int node = flow_.node(cell - origin_ + Vec3i::unit(axis) * side, axis);
    flow_.join(node, axis, side, nodes, voxel.capacity);
    flow_.add_supply(node, voxel.capacity * (meeting(inside, axis) - meeting(outside, axis)) +
                               (1 - side) * voxel.pull[axis]);
    if (side == 0) flow_.add_node(node);
    if (meeting(beyond, axis) > 0) rim_.emplace_back(node, voxel.capacity * meeting(beyond, axis));
  }
}

BlockCut GridCutter::cut(std::span<const BandVoxel> band, Box core) {
  const Box box = core.grown(halo_);
  const Box touching{box.low - Vec3i::all(1), box.high};
  origin_ = touching.low;
  near_.clear();
  std::ranges::copy_if(band, std::back_inserter(near_),
                       [&](const BandVoxel& voxel) { return touching.contains(voxel.key.cell()); });
  BlockCut cut;
  for_each_node(near_, core, [&](Vec3i, int) { ++cut.own_nodes; });
  if (cut.own_nodes == 0) return cut;

  flow_.clear();
  rim_.clear();
  for (const BandVoxel& voxel : near_) load(voxel, box);
  flow_.solve();
  std::vector<CellKey> others;
  for_each_node(near_, core, [&](Vec3i cell, int axis) {
    (flow_.reached(flow_.node(cell - origin_, axis)) ? cut.inside : others)
        .emplace_back(cell - core.low, axis);
  });
  for (const auto& [node, capacity] : rim_) flow_.raise_supply(node, 2 * capacity);
  flow_.resume();
  std::erase_if(others, [&](CellKey key) {
    return !flow_.reached(flow_.node(key.cell() + core.low - origin_, int(key.slot())));
  });
  if (!others.empty()) describe_open(others, core, cut);
  return cut;
}

/// Only around the few undecided nodes is the graph spelled out.
void GridCutter::describe_open(std::span<const CellKey> open, Box core, BlockCut& cut) {
  BitGrid holding(core.grown(halo_ + 1));
  for (const CellKey key : open) holding.set(key.cell() + core.low);
  // A node's edges lie in its own voxel and the one below, and end at their faces.
  const BitGrid around = holding.dilated_cube(1);
  std::erase_if(near_, [&](const BandVoxel& voxel) { return !around[voxel.key.cell()]; });
  std::ranges::sort(near_, {}, &BandVoxel::key);
  const CutGraph graph = octahedral_graph(near_, core.grown(1));
  std::vector<Side> sides;
  sides.reserve(graph.keys.size());
  for (CellKey key : graph.keys) {
    key = key.moved(-core.low);
    sides.push_back(std::ranges::binary_search(open, key)         ? Side::undecided
                    : std::ranges::binary_search(cut.inside, key) ? Side::inside
                                                                  : Side::outside);
  }
  collect_open(graph, sides, core, cut);
}

}  // namespace ashlar::crust
