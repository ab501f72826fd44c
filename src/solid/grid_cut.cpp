#include "src/solid/grid_cut.hpp"

#include <algorithm>

#include "src/solid/graph.hpp"

namespace ashlar::solid {
namespace {

constexpr std::array<std::uint8_t, 16> bits_in{0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};

/// How many of the faces meet those of an axis.
int meeting(unsigned faces, int axis) {
  return bits_in[(faces | faces << 6U) >> (2 * axis + 2) & 15U];
}

/// Without a branch.
bool holds(Box box, Vec3i v) {
  const Vec3i above = v - box.low, below = box.high - Vec3i::all(1) - v;
  return (above.x | above.y | above.z | below.x | below.y | below.z) >= 0;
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
  near_.resize(band.size() + 1);
  std::size_t count = 0;
  for (const BandVoxel& voxel : band) {
    near_[count] = voxel;
    count += int(holds(touching, voxel.key.cell())) & int(voxel.free_faces != 0);
  }
  near_.resize(count);
  own_.resize(3 * count + 1);
  BlockCut cut;
  for (const BandVoxel& voxel : near_) {
    const Vec3i cell = voxel.key.cell();
    const unsigned faces = holds(core, cell) ? voxel.free_faces : 0;
    for (int axis = 0; axis < 3; ++axis) {
      own_[cut.own_nodes] = {CellKey(cell - core.low, axis), flow_.node(cell - origin_, axis)};
      cut.own_nodes += faces >> 2 * axis & 1U;
    }
  }
  if (cut.own_nodes == 0) return cut;
  own_.resize(cut.own_nodes);

  flow_.clear();
  rim_.clear();
  for (const BandVoxel& voxel : near_) load(voxel, box);
  flow_.solve();
  cut.inside.resize(own_.size());
  std::size_t inside = 0, rest = 0;
  for (const OwnNode own : own_) {
    const bool reached = flow_.reached(own.node);
    cut.inside[inside] = own.key;
    own_[rest] = own;
    inside += int(reached);
    rest += int(!reached);
  }
  cut.inside.resize(inside);
  for (const auto& [node, capacity] : rim_) flow_.raise_supply(node, 2 * capacity);
  flow_.resume();
  std::vector<CellKey> others;
  for (const OwnNode own : std::span(own_).first(rest)) {
    if (flow_.reached(own.node)) others.push_back(own.key);
  }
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

}  // namespace ashlar::solid
