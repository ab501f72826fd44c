#include "src/methods/graded/estimates.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>
#include <span>

#include "src/base/vectorised.hpp"
#include "src/grid/parts.hpp"

namespace ashlar::graded {
namespace {

// Distances are in voxels, and weights are shares of a fully sampled plane's.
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

Grid<const Column*> plan_of(std::span<const Column> all, Box box) {
  Grid<const Column*> columns({{box.low.x, box.low.y, 0}, {box.high.x, box.high.y, 1}}, nullptr);
  for (const Column& column : all) {
    if (columns.box().contains(column.key.cell())) columns[column.key.cell()] = &column;
  }
  return columns;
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

}  // namespace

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

}  // namespace ashlar::graded
