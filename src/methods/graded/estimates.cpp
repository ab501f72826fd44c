#include "src/methods/graded/estimates.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "src/grid/parts.hpp"
#include "src/mesh/core/cube_cases.hpp"
#include "src/surface/planes.hpp"
#include "src/surface/slack.hpp"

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
constexpr float near_data_weight = 0.005F;

/// See `Estimate::crispness`.
constexpr float decided_crispness = 0.9F;
/// The support of the level above is for its own surface, and ends this far from that.
constexpr float farthest_inherited = 2.5F;
/// Between voxels the distance is interpolated, which near a crease errs as such noise would.
constexpr float crease_noise = 0.3F;
/// Off the facets, a plane's residual is as much shape as noise. The tolerance is this times its
/// square: next to nothing on a carving, and a fifth of a voxel in clutter.
constexpr float clutter_factor = 2;
/// Where no points lie, the surface is a guess, and known no better than this.
constexpr float guess_noise = 0.1F;

/// Beside the data, with no support, it is known no better than this.
constexpr float fill_noise = 0.4F;

/// What the level above says of an octet.
struct Inherited {
  Eight distance, support, crispness;
  const Node& parent;
};

class LevelAbove {
 public:
  LevelAbove(const std::optional<std::vector<Node>>& nodes, Box box)
      : nodes_(box.coarser(1).grown(1), &none) {
    if (!nodes) return;
    for (const Node& node : *nodes) {
      if (nodes_.box().contains(node.key.cell())) nodes_[node.key.cell()] = &node;
    }
  }

  /// Each child lies a quarter of the way to the next voxel.
  [[nodiscard]] Inherited interpolate(Vec3i parent) const {
    using Values [[gnu::vector_size(16)]] = float;
    using Pair = std::array<Values, 2>;
    const auto halves = [](Values before, Values own, Values after) {
      return Pair{0.75F * own + 0.25F * before, 0.75F * own + 0.25F * after};
    };
    const auto values = [](const Node* node) {
      return Values{float(node->value), float(node->support),
                    float(node->packed_normal != Vec3<std::int16_t>{})};
    };
    const auto row = [&](const Node* const* at) {
      return halves(values(at[-1]), values(at[0]), values(at[1]));
    };
    const auto layer = [&](const Node* const* at) {
      const Pair before = row(at - nodes_.stride(1)), own = row(at),
                 after = row(at + nodes_.stride(1));
      const Pair low = halves(before[0], own[0], after[0]),
                 high = halves(before[1], own[1], after[1]);
      return std::array{low[0], high[0], low[1], high[1]};
    };
    const Node* const* at = &nodes_[parent];
    const auto under = layer(at - nodes_.stride(2)), own = layer(at),
               over = layer(at + nodes_.stride(2));
    Inherited children{{}, {}, {}, **at};
    for (int i = 0; i < 8; ++i) {
      const Values child = halves(under[i % 4], own[i % 4], over[i % 4])[i / 4];
      children.distance[i] = std::clamp(child[0] * (2 / Node::unit), -farthest, farthest);
      children.support[i] =
          child[1] * std::clamp(farthest_inherited - std::abs(children.distance[i]), 0.0F, 1.0F);
      children.crispness[i] = child[2];
    }
    return children;
  }

 private:
  static constexpr Node none{.value = std::int16_t(farthest / 2 * Node::unit)};
  Grid<const Node*> nodes_;
};

/// Weighs what the levels and the kinds of data say of one voxel, the last the most.
class Estimator {
 public:
  Estimator(const Inherited& above, int child)
      : distance(above.distance[child]),
        child_(child),
        parent_(above.parent),
        support_(above.support[child]),
        crispness_(above.crispness[child]) {}

  /// The tops only guess at what facets have already decided.
  void follow(const Column& column, std::int64_t z) {
    add_support(column.accepted_weight);
    if (column.weight > 0 && crispness_ < decided_crispness)
      blend(column.distance(z, std::clamp(distance, -1.0F, 1.0F)), column.weight);
  }

  /// \param left_out whether plain surfels lie here, which the level above stands for
  void follow(const Blend& surfels, bool left_out, const Tolerance& tolerance, Estimate& estimate) {
    const int i = child_;
    const bool on_coarser_facet =
        surfels.support[i] < near_data_weight && crispness_ > 0.5F && support_ >= Node::rim_support;
    add_support(surfels.support[i]);
    const float share = blend(surfels.distance[i], surfels.weight[i]);
    const bool near_data_above = (parent_.flags & Node::near_data) != 0;
    const bool near_data = surfels.measured[i] >= near_data_weight ||
                           (near_data_above && (left_out || on_coarser_facet));
    const bool creased = surfels.creased || (share < 1 && (parent_.flags & Node::creased) != 0);
    estimate.sure = sure_;
    estimate.crispness = crispness_ + share * (surfels.crispness[i] - crispness_);
    estimate.noise = share >= 1 && surfels.coarsening == 0
                         ? std::max(surfels.noise[i], creased ? crease_noise : 0)
                         : INFINITY;
    Node& node = estimate.node;
    node.support = std::uint8_t(std::min(support_, 255.0F));
    node.flags = (near_data ? Node::near_data : 0) |
                 (near_data || near_data_above ? 0 : Node::inferred) |
                 (creased ? Node::creased : 0);
    node.coarsening = share > 0 ? surfels.coarsening : std::max(0, parent_.coarsening - 1);
    if (estimate.crispness > 0.5F)
      node.packed_normal = share > 0.5F
                               ? (surfels.normal[i] * Surfel::normal_unit).as<std::int16_t>()
                               : parent_.packed_normal;
    const float free_noise = clutter_factor * surfels.noise[i] * surfels.noise[i];
    const float noise = free_noise + surfels.crispness[i] * (surfels.noise[i] - free_noise);
    const float inherited = std::min(2 * Slack::unpack(parent_.slack), tolerance.at(guess_noise));
    const float measured =
        inherited + share * (tolerance.at(noise, surfels.coarsening) - inherited);
    const float unsupported = std::clamp(2 - support_ * (2.0F / Node::rim_support), 0.0F, 1.0F);
    node.slack = Slack::pack(std::max(measured, unsupported * tolerance.at(fill_noise)));
  }

  float distance;

 private:
  /// \param weight of the data that says so \return the share that it gets
  float blend(float measured, float weight) {
    const float ramp = std::min(weight * (1 / ample_weight), 1.0F);
    const float share = ramp * ramp * (3 - 2 * ramp);
    distance += share * (std::clamp(measured, -farthest, farthest) - distance);
    sure_ = std::max(sure_, std::min(weight, 1.0F));
    return share;
  }
  void add_support(float weight) { support_ += weight * (Node::rim_support / rim_weight); }

  int child_;
  const Node& parent_;
  float support_, crispness_;
  float sure_ = 0;
};

/// Finds the surfels that an octet blends.
class SplatGrid {
 public:
  SplatGrid(std::span<const Surfel> surfels, Box box) : any_(box), left_out_(box) {
    BitGrid shaped(box);
    splats_.reserve(surfels.size());
    for_each_in_box(surfels, box, [&](const Surfel& surfel) {
      splats_.emplace_back(surfel);
      any_.set(surfel.key.cell());
      if (surfel.is(Surfel::accepted | Surfel::covered))
        (surfel.is(Surfel::plain) ? left_out_ : shaped).set(surfel.key.cell());
    });
    // Farther from every surfel, they have too little weight to count.
    any_ = reaching_octets(any_, 1);
    left_out_ = reaching_octets(left_out_, blend_reach) - reaching_octets(shaped, blend_reach);
    ranks_.emplace(box, splats_, [](const Splat& splat) { return splat.cell; });
  }

  /// Whether all around it are plain, so that the level above has said what they would.
  [[nodiscard]] bool is_plain(Vec3i first) const { return left_out_[first]; }

  [[nodiscard]] Blend blend(Vec3i first) {
    if (!any_[first]) return {};
    near_.clear();
    ranks_->for_each_batch(Box::cube(2).moved(first).grown(blend_reach),
                           [&](const int* numbers, int count) {
                             for (const int number : std::span(numbers, count))
                               near_.push_back(&splats_[number]);
                           });
    return blend_octet(near_, first);
  }

 private:
  /// The lowest voxels of those.
  static BitGrid reaching_octets(const BitGrid& voxels, int reach) {
    BitGrid firsts = voxels.dilated_cube(reach);
    for (int axis = 0; axis < 3; ++axis) firsts = firsts.swept(axis, -1);
    return firsts;
  }

  std::vector<Splat> splats_;
  BitGrid any_, left_out_;
  std::optional<RankedCells> ranks_;
  std::vector<const Splat*> near_;
};

Grid<const Column*> plan_of(std::span<const Column> all, Box box) {
  Grid<const Column*> columns({{box.low.x, box.low.y, 0}, {box.high.x, box.high.y, 1}}, nullptr);
  for (const Column& column : all) {
    if (columns.box().contains(column.key.cell())) columns[column.key.cell()] = &column;
  }
  return columns;
}

/// From the air, the tops give the surface where planes fit badly, as at the edge of a roof.
void defer_to_tops(DistanceInput& input, const Grid<const Column*>& columns) {
  for (Surfel& surfel : input.surfels) {
    const Vec3i at = surfel.key.cell();
    const Column* column =
        columns.box().contains({at.x, at.y, 0}) ? columns[{at.x, at.y, 0}] : nullptr;
    if (column != nullptr && column->weight > 0 && !surfel.is(Surfel::guessed) &&
        !surfel.is(Surfel::smooth) && surfel.thickness > 255 * plain_thickness &&
        !(surfel.is(Surfel::accepted) &&
          (!faces_sky(surfel) || column->above(input.corner.z + at.z) < -least_headroom)))
      surfel.flags |= Surfel::shapeless;
  }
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

Estimates estimate_distances(DistanceInput& input, const BitGrid& band, const VoxelRows& rows) {
  const Box reached = band.box().grown(1 + blend_reach);
  const Grid<const Column*> columns = plan_of(input.columns, reached);
  if (!input.columns.empty()) defer_to_tops(input, columns);
  SplatGrid splats(input.surfels, reached);
  const LevelAbove above(input.above, band.box());
  Estimates all{std::vector<float>(rows.places()), std::vector<Estimate>(rows.places())};
  BitGrid parents(band.box().coarser(1));
  band.for_each([&](Vec3i voxel) { parents.set(voxel >> 1); });
  parents.for_each([&](Vec3i parent) {
    const Inherited inherited = above.interpolate(parent);
    // Interpolation would round a crease off.
    const bool left_out =
        splats.is_plain(parent * 2) && (inherited.parent.flags & Node::creased) == 0;
    const Blend blend = left_out ? Blend{} : splats.blend(parent * 2);
    for (int child = 0; child < 8; ++child) {
      const Vec3i voxel = parent * 2 + cube_corner(child);
      if (!band.box().contains(voxel) || !band[voxel]) continue;
      Estimator estimator(inherited, child);
      if (const Column* column = input.columns.empty() ? nullptr : columns[{voxel.x, voxel.y, 0}])
        estimator.follow(*column, input.corner.z + voxel.z);
      const int place = rows.place(voxel);
      estimator.follow(blend, left_out, input.tolerance, all.voxels[place]);
      all.distances[place] = estimator.distance;
    }
  });
  return all;
}

}  // namespace ashlar::graded
