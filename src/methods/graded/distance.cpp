#include "src/methods/graded/distance.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <vector>
#include "src/base/vectorised.hpp"
#include "src/grid/sorted_items.hpp"
#include "src/methods/graded/estimates.hpp"

namespace ashlar::graded {
namespace {

// The energy. A face between two voxels of one side costs `whole_face` to cut.
constexpr int whole_face = 100;
/// Where the distance changes sign. Being less, it leaves smooth surfaces as they are; being over
/// half, it removes specks and spikes, and closes pinholes.
constexpr int crossing_face = 60;
constexpr float pull_per_voxel = 3 * whole_face;
/// With all the weight, a voxel's side is beyond doubt.
constexpr float pull_of_points = 12 * whole_face;
/// One line of sight cannot open a tunnel through the solid; a bundle can.
constexpr int pull_of_ray = -3 * whole_face;
/// A line of sight is followed this far on each level, which on the coarse ones is all the way.
constexpr int ray_length = 6;
/// The mean of lines of sight from several stations is shorter, and none of them.
constexpr float least_ray = 0.95F;
/// What a voxel gets whose side the cut has changed.
constexpr std::int16_t overruled = 600;

BitGrid trace_rays(std::span<const Surfel> surfels, Box box) {
  BitGrid occupied(box.grown(2 * distance_halo));
  for (const Surfel& surfel : surfels) occupied.set(surfel.key.cell());
  BitGrid crossed(occupied.box());
  for (const Surfel& surfel : surfels) {
    const Vec3f sight = unpack_direction(surfel.given);
    if (norm(sight) < least_ray) continue;
    for (int step = 2; step <= ray_length; ++step) {
      const Vec3f at = surfel.from_centre() + sight * float(step) + Vec3f::all(16.5F);
      const Vec3i v = surfel.key.cell() + at.as<int>() - Vec3i::all(16);
      if (occupied[v]) break;
      crossed.set(v);
    }
  }
  return crossed.cropped(box);
}

float distance_from(const Bounds& solid, Vec3l voxel) {
  const Vec3d at = voxel.as<double>() + Vec3d::all(0.5);
  return float(
      std::clamp<double>(max_component(max(solid.low - at, at - solid.high)), -farthest, farthest));
}

/// A voxel before the cut.
struct Leaning {
  std::int16_t value;
  std::uint8_t support, flags;
};

/// By the places of the rows.
struct Leanings {
  std::vector<Leaning> voxels;
  std::vector<std::int32_t> pulls;
};

/// \param crossed by lines of sight
Leanings weigh_sides(const DistanceInput& input, const VoxelRows& rows, Estimates estimates,
                     const BitGrid& crossed) {
  // Each place of the backings is read before its pull is written there.
  Leanings all{std::vector<Leaning>(rows.places()), std::move(estimates.backings)};
  vectorised([&] {
    for (const VoxelRows::Run& run : rows.runs()) {
      const auto in = [&](const BitGrid& set) __attribute__((always_inline)) {
        return mask_of(set.run(run.first, lane_count));
      };
      const Lanes distance = load_lanes(&estimates.distances[run.place]);
      IntLanes backing;
      std::memcpy(&backing, &all.pulls[run.place], sizeof backing);
      const IntLanes sure = backing >> Estimates::sure_shift;
      IntLanes value = truncated(within(distance, farthest) * Node::unit);
      value += ~(value | -value) >> 31 & 1;
      const IntLanes size = truncated(pull_per_voxel * magnitudes_of(distance) +
                                      pull_of_points * as_floats(sure) / 255);
      const IntLanes outside = ~(value >> 31);
      const IntLanes ray = is_under(sure, 1) & below(distance, -1.0F) & in(crossed);
      const IntLanes pull = (ray & pull_of_ray) | (~ray & ((size ^ outside) - outside));
      // With more pull than all its faces cost, a voxel is on that side in every least cut.
      const IntLanes free = (ray | is_under(size, 6 * whole_face + 1)) & in(input.present) &
                            (input.above ? int(Node::free) : 0);
      const IntLanes flags = free | (in(input.split) & int(Node::split));
      const IntLanes packed = (value & 0xffff) | (backing | flags << Estimates::flags_shift) << 16;
      static_assert(std::endian::native == std::endian::little && -pull_of_ray <= 6 * whole_face);
      std::memcpy(&all.voxels[run.place], &packed, sizeof packed);
      std::memcpy(&all.pulls[run.place], &pull, sizeof pull);
    }
  });
  return all;
}

CutNode cut_node(Vec3i v, int place, const VoxelRows& rows, const Leanings& all) {
  const VoxelRows::Row* row = rows.row(v);
  const std::array around{place - 1,
                          place + 1,
                          row[-1].origin + v.x,
                          row[1].origin + v.x,
                          row[-rows.layer()].origin + v.x,
                          row[rows.layer()].origin + v.x};
  CutNode cut{CellKey(v)};
  int pull = all.pulls[place];
  // Without a branch, since either answer is as likely.
  for (int face = 0; face < 6; ++face) {
    const Leaning other = all.voxels[around[face]];
    const int capacity =
        whole_face + ((other.value ^ all.voxels[place].value) >> 15 & (crossing_face - whole_face));
    const int free = int((other.flags & Node::free) != 0);
    cut.capacities[face] = capacity * free;
    pull += capacity * (1 - free) * (2 * int(other.value < 0) - 1);
  }
  cut.pull = std::int16_t(pull);
  return cut;
}

}  // namespace

DistanceField measure_distances(DistanceInput input, Box core) {
  const BitGrid own = input.present.cropped(core);
  if (!own.any()) return {};
  input.surfels = in_key_order(std::move(input.surfels));
  Box box = own.bounds().grown(estimate_halo);
  box.low.x -= box.low.x & 1;
  const BitGrid known = input.present.dilated(1).cropped(box);
  const VoxelRows rows(known, 2 * splat_reach);
  Estimates estimates = estimate_distances(input, rows);
  std::vector<float>& distances = estimates.distances;
  if (!input.columns.empty()) drop_points_about_tops(input, box);
  screen(distances, rows, known, in_key_order(std::move(input.points)), input.noise);
  if (input.solid) {
    known.for_each([&](Vec3i v) {
      const float beyond = distance_from(*input.solid, input.corner + v.as<std::int64_t>());
      if (beyond <= distances[rows.place(v)]) return;
      distances[rows.place(v)] = beyond;
      estimates.backings[rows.place(v)] =
          Node::inferred << Estimates::flags_shift | 255 << Estimates::sure_shift;
    });
  }
  // The root's outermost voxels stay outside, which closes the surface.
  if (!input.above)
    ((~input.present).dilated_cube(1) & input.present).cropped(core).for_each([&](Vec3i v) {
      distances[rows.place(v)] = farthest;
    });
  const Leanings all = weigh_sides(
      input, rows, std::move(estimates),
      input.rays ? trace_rays(input.surfels, core.grown(1)).cropped(box) : BitGrid(box));
  DistanceField field;
  field.nodes.resize(own.count());
  Node* next = field.nodes.data();
  own.for_each_stretch([&](Vec3i first, int length) {
    const int place = rows.place(first);
    CellKey key(first);
    for (int i = 0; i < length; ++i, key = key.moved({1, 0, 0})) {
      const Leaning voxel = all.voxels[place + i];
      *next++ = {key, voxel.value, voxel.support, voxel.flags};
      if ((voxel.flags & Node::free) != 0)
        field.cut_nodes.push_back(cut_node(first + Vec3i{i, 0, 0}, place + i, rows, all));
    }
  });
  return field;
}

CutGraph cut_graph(std::span<const CutNode> nodes, Box box) {
  CutGraph graph;
  std::vector<const CutNode*> held;
  for_each_in_box(nodes, box, [&](const CutNode& node) { held.push_back(&node); });
  graph.keys.resize(held.size());
  graph.pull.resize(held.size());
  graph.rim.resize(held.size());
  for (std::size_t i = 0; i < held.size(); ++i) {
    graph.keys[i] = held[i]->key;
    graph.pull[i] = held[i]->pull;
  }
  graph.edges.resize(3 * held.size() + 1);
  std::size_t edges = 0;
  // Most faces have an edge or none by chance, so nothing here branches on that.
  UnclearedGrid<std::uint32_t> numbers({box.low, box.high + Vec3i::all(1)});
  for (std::uint32_t i = 0; i < held.size(); ++i) numbers[graph.keys[i].cell()] = i;
  for (std::uint32_t i = 0; i < held.size(); ++i) {
    const Vec3i at = graph.keys[i].cell();
    const std::uint32_t* number = &numbers[at];
    for (int axis = 0; axis < 3; ++axis) {
      const int down = held[i]->capacities[2 * axis], up = held[i]->capacities[2 * axis + 1];
      const int last = int(at[axis] + 1 == box.high[axis]);
      const int linked = int(up != 0) & (1 - last);
      graph.rim[i] += down * int(at[axis] == box.low[axis]) + up * last;
      graph.edges[edges] = {i, number[linked * numbers.stride(axis)], up};
      edges += linked;
    }
  }
  graph.edges.resize(edges);
  return graph;
}

void apply_cut(std::vector<Node>& nodes, std::span<const CellKey> inside_keys, Box box) {
  BitGrid inside(box);
  for (const CellKey key : inside_keys) inside.set(key.cell());
  for (Node& node : nodes) {
    if ((node.flags & Node::free) == 0) continue;
    if (inside[node.key.cell()] != (node.value < 0))
      node.value = node.value < 0 ? overruled : -overruled;
  }
}

}  // namespace ashlar::graded
