#include "src/methods/graded/distance.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "src/grid/sorted_items.hpp"
#include "src/methods/graded/carving.hpp"
#include "src/methods/graded/estimates.hpp"
#include "src/surface/slack.hpp"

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
/// Under this weight no points are near a voxel, so a line of sight may speak for it.
constexpr float least_sure = 0.004F;
/// What a voxel gets whose side the cut has changed.
constexpr std::int16_t overruled = 600;

BitGrid trace_rays(std::span<const Surfel> surfels, Box box) {
  BitGrid occupied(box.grown(distance_halo + ray_length + 1));
  for (const Surfel& surfel : surfels) occupied.set(surfel.key.cell());
  BitGrid crossed(occupied.box());
  for (const Surfel& surfel : surfels) {
    const Vec3f sight = unpack_direction(surfel.scan_direction);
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

/// Gives each voxel its value, and frees those whose side is in doubt.
/// \param crossed by lines of sight \return how hard each is pulled inside
std::vector<int> weigh_sides(const DistanceInput& input, const BitGrid& band, const VoxelRows& rows,
                             Estimates& estimates, const BitGrid& crossed) {
  std::vector<int> pulls(rows.places());
  band.for_each([&](Vec3i v) {
    const int place = rows.place(v);
    const float distance = estimates.distances[place], sure = estimates.voxels[place].sure;
    Node& node = estimates.voxels[place].node;
    node.value = std::int16_t(std::clamp(distance, -farthest, farthest) * Node::unit);
    node.value += int(node.value == 0);
    const int size = int(pull_per_voxel * std::abs(distance) + pull_of_points * sure);
    const bool ray = sure < least_sure && distance < -1 && crossed[v];
    pulls[place] = ray ? pull_of_ray : node.value < 0 ? size : -size;
    // With more pull than all its faces cost, a voxel is on that side in every least cut.
    static_assert(-pull_of_ray <= 6 * whole_face);
    if ((ray || size <= 6 * whole_face) && input.above && input.present[v])
      node.flags |= Node::free;
    if (input.split[v]) node.flags |= Node::split;
  });
  return pulls;
}

CutNode cut_node(Vec3i v, int place, const VoxelRows& rows, const Estimates& all, int pull) {
  const VoxelRows::Row* row = rows.row(v);
  const std::array around{place - 1,
                          place + 1,
                          row[-1].origin + v.x,
                          row[1].origin + v.x,
                          row[-rows.layer()].origin + v.x,
                          row[rows.layer()].origin + v.x};
  CutNode cut{CellKey(v)};
  // Without a branch, since either answer is as likely.
  for (int face = 0; face < 6; ++face) {
    const Node& other = all.voxels[around[face]].node;
    const int capacity = whole_face + ((other.value ^ all.voxels[place].node.value) >> 15 &
                                       (crossing_face - whole_face));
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
  const VoxelRows rows(known, 2 * screening_reach);
  Estimates estimates = estimate_distances(input, known, rows);
  std::vector<float>& distances = estimates.distances;
  if (!input.columns.empty()) drop_points_about_tops(input, box);
  std::optional<BitGrid> refuted;
  if (input.empty) {
    drop_points_in_empty_space(input);
    refuted = find_refuted(estimates, rows, known, input.empty->cropped(box));
  }
  screen(estimates, rows, known, input.split.cropped(box), in_key_order(std::move(input.points)),
         input.noise);
  if (refuted) carve(estimates, rows, *refuted);
  if (input.closure) {
    // Only the leaves: a level too coarse for the slab must not hand its ruin down.
    known.for_each([&](Vec3i v) {
      const auto bound =
          input.split[v] ? std::nullopt : input.closure->overrule(v, distances[rows.place(v)]);
      if (!bound) return;
      distances[rows.place(v)] = bound->distance;
      estimates.voxels[rows.place(v)] = {
          {.flags = Node::inferred,
           .packed_normal = (bound->normal * Surfel::normal_unit).as<std::int16_t>(),
           .slack = std::min(estimates.voxels[rows.place(v)].node.slack,
                             Slack::pack(input.tolerance.at(input.noise)))},
          1};
    });
  }
  // The root's outermost voxels stay outside, which closes the surface.
  if (!input.above)
    ((~input.present).dilated_cube(1) & input.present).cropped(core).for_each([&](Vec3i v) {
      distances[rows.place(v)] = farthest;
    });
  const std::vector<int> pulls = weigh_sides(
      input, known.cropped(core.grown(1)), rows, estimates,
      input.rays ? trace_rays(input.surfels, core.grown(1)).cropped(box) : BitGrid(box));
  DistanceField field;
  field.nodes.resize(own.count());
  Node* next = field.nodes.data();
  own.for_each_stretch([&](Vec3i first, int length) {
    const int place = rows.place(first);
    CellKey key(first);
    for (int i = 0; i < length; ++i, key = key.moved({1, 0, 0})) {
      *next = estimates.voxels[place + i].node;
      next->key = key;
      if (((next++)->flags & Node::free) != 0)
        field.cut_nodes.push_back(
            cut_node(first + Vec3i{i, 0, 0}, place + i, rows, estimates, pulls[place + i]));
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
    if (inside[node.key.cell()] == (node.value < 0)) continue;
    node.value = node.value < 0 ? overruled : -overruled;
    node.packed_normal = {};
  }
}

}  // namespace ashlar::graded
