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
#include "src/grid/parts.hpp"
#include "src/grid/sorted_items.hpp"

namespace ashlar::graded {
namespace {

// Distances are in voxels, and weights are shares of a fully sampled plane's.
constexpr float farthest = 3;
/// From this weight on, the level above has no say.
constexpr float ample_weight = 0.12F;
/// The share of the surroundings that is sampled at the rim: a straight edge of the data has a
/// half. At a little less, the last points lie within the rim.
constexpr float rim_weight = 0.41F;
/// Ground this far under the top is a surface of its own, as under a bridge.
constexpr float least_headroom = 4;
/// With less on its own level and on the next, a surface lies some three voxels from any data. It
/// is a fill or a wall that was not hit, whatever keeps it.
constexpr float backed_weight = 0.005F;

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

class LevelAbove {
 public:
  LevelAbove(const std::optional<std::vector<Node>>& nodes, Box box)
      : backed_(box.coarser(1).grown(1)),
        distances_({backed_.box().low, backed_.box().high + Vec3i::unit(0) * lane_count}, farthest),
        supports_(distances_.box()) {
    if (!nodes) return;
    for (const Node& node : *nodes) {
      const Vec3i at = node.key.cell();
      if (!backed_.box().contains(at)) continue;
      distances_[at] = 2 * float(node.value) / Node::unit;
      supports_[at] = float(node.support);
      if ((node.flags & Node::backed) != 0) backed_.set(at);
    }
  }

  // Each is of eight voxels from one whose x is even.
  [[nodiscard, gnu::always_inline]] Lanes distances(Vec3i first) const {
    return interpolate(distances_, first);
  }
  [[nodiscard, gnu::always_inline]] Lanes supports(Vec3i first) const {
    return interpolate(supports_, first);
  }
  [[nodiscard, gnu::always_inline]] IntLanes backs(Vec3i first) const {
    return -(IntLanes{1, 1, 2, 2, 4, 4, 8, 8} & int(backed_.run(first >> 1, 4))) >> 31;
  }

 private:
  [[gnu::always_inline]] static Lanes interpolate(const Grid<float>& values, Vec3i first) {
    const float* before = &values[first >> 1] - 1;
    const int y = (2 * (first.y & 1) - 1) * values.stride(1);
    const int z = (2 * (first.z & 1) - 1) * values.stride(2);
    const auto along_x = [&](int i) __attribute__((always_inline)) {
      const Lanes row = load_lanes(before + i);
      return 0.75F * __builtin_shufflevector(row, row, 1, 1, 2, 2, 3, 3, 4, 4) +
             0.25F * __builtin_shufflevector(row, row, 0, 2, 1, 3, 2, 4, 3, 5);
    };
    const auto along_y = [&](int i) __attribute__((always_inline)) {
      return 0.75F * along_x(i) + 0.25F * along_x(i + y);
    };
    return 0.75F * along_y(0) + 0.25F * along_y(z);
  }

  BitGrid backed_;
  Grid<float> distances_, supports_;
};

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

/// What is known of eight voxels before the cut.
struct Estimate {
  Lanes distance;
  IntLanes support;
  Lanes sure = {};  ///< From 0 to 1: how far this level's data decides.

  /// \param weight of the data that says so
  void blend(const Lanes& measured, const Lanes& weight) {
    const Lanes share = at_most(weight / ample_weight, 1);
    distance += share * share * (3 - 2 * share) * (within(measured, farthest) - distance);
    sure = either(below(sure, weight), at_most(weight, 1), sure);
  }
  void add_support(const Lanes& weight) {
    support =
        truncated(at_most(as_floats(support) + weight * (Node::rim_support / rim_weight), 255));
  }
};

/// The same of a band, by the places of its `VoxelRows`.
struct Estimates {
  /// A byte each, from the lowest: the support, the flags of a `Node`, and how sure it is.
  static constexpr int flags_shift = 8, sure_shift = 16;
  std::vector<float> distances;
  std::vector<std::int32_t> backings;
};

Grid<const Column*> plan_of(std::span<const Column> all, Box box) {
  Grid<const Column*> columns({{box.low.x, box.low.y, 0}, {box.high.x, box.high.y, 1}}, nullptr);
  for (const Column& column : all) {
    if (columns.box().contains(column.key.cell())) columns[column.key.cell()] = &column;
  }
  return columns;
}

/// From the air, points that lie about the top and are no part of it are low growth, or of a strip
/// that disagrees. Screening would fold the ground to reach them.
void drop_points_about_tops(DistanceInput& input, Box box) {
  const Grid<const Column*> columns = plan_of(input.columns, box);
  std::erase_if(input.points, [&](const VoxelSum& point) {
    const Vec3i at = point.key.cell();
    const Column* column = box.contains(at) ? columns[{at.x, at.y, 0}] : nullptr;
    if (column == nullptr || column->weight == 0 ||
        column->upper - column->lower > least_headroom ||
        std::abs(column->above(input.corner.z + at.z)) > least_headroom)
      return false;
    return find_key<Surfel>(input.surfels, point.key) == nullptr;
  });
}

void follow_columns(const Grid<const Column*>& columns, const VoxelRows::Run& run,
                    std::int64_t corner_z, Estimate& estimate) {
  Lanes measured{}, weight{}, support{};
  const Column* const* first = &columns[{run.first.x, run.first.y, 0}];
  for_each_bit(run.held, [&](int i) {
    const Column* column = first[i];
    if (column == nullptr) return;
    weight[i] = column->weight;
    support[i] = column->own_weight + column->bridged * 2 * rim_weight;
    if (column->weight > 0)
      measured[i] = column->distance(corner_z + run.first.z,
                                     std::clamp(float(estimate.distance[i]), -1.0F, 1.0F));
  });
  estimate.blend(measured, weight);
  estimate.add_support(support);
}

/// Starts from the level above, and follows the data where there is any.
Estimates estimate_distances(const DistanceInput& input, const VoxelRows& rows) {
  const Grid<const Column*> columns = plan_of(input.columns, rows.box().grown(splat_reach));
  // From the air the tops give the surface, and other surfels only what lies beneath those.
  const Splats splats = splat_surfels(input.surfels, rows, [&](const Surfel& surfel) {
    const Vec3i at = surfel.key.cell();
    const Column* column = columns[{at.x, at.y, 0}];
    return column == nullptr || column->weight == 0 ||
           (surfel.is(Surfel::own) &&
            (!faces_sky(surfel) || column->above(input.corner.z + at.z) < -least_headroom));
  });
  const LevelAbove above(input.above, rows.box());
  Estimates all{std::vector<float>(rows.places()), std::vector<std::int32_t>(rows.places())};
  vectorised([&] {
    for (const VoxelRows::Run& run : rows.runs()) {
      Estimate estimate{within(above.distances(run.first), farthest),
                        truncated(above.supports(run.first))};
      const Lanes support = load_lanes(&splats.supports[run.place]);
      estimate.add_support(support);
      if (!input.columns.empty()) follow_columns(columns, run, input.corner.z, estimate);
      const Lanes weight = load_lanes(&splats.weights[run.place]);
      estimate.blend(load_lanes(&splats.distances[run.place]) /
                         either(below(0.0F, weight), weight, Lanes{} + 1),
                     weight);
      const IntLanes unbacked = below(support, backed_weight);
      const IntLanes flags = (~unbacked & int(Node::backed)) |
                             (unbacked & ~above.backs(run.first) & int(Node::inferred));
      const IntLanes backing = estimate.support | flags << Estimates::flags_shift |
                               truncated(255 * estimate.sure) << Estimates::sure_shift;
      store_lanes(&all.distances[run.place], estimate.distance);
      std::memcpy(&all.backings[run.place], &backing, sizeof backing);
    }
  });
  return all;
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
