#include "src/methods/graded/estimates.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "src/base/vectorised.hpp"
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

[[gnu::always_inline]] inline Lanes between_0_and_1(const Lanes& value) {
  return at_most(unless_negative(value, value), 1);
}

/// What the level above says of an octet.
struct Inherited {
  Lanes distance, support, crispness;
  const Node& parent;
};

class LevelAbove {
 public:
  LevelAbove(const std::optional<std::vector<Node>>& nodes, Box box)
      : numbers_(box.coarser(1).grown(1), 0) {
    entries_.reserve(nodes ? nodes->size() + 1 : 1);
    add(none);
    if (!nodes) return;
    for (const Node& node : *nodes) {
      if (!numbers_.box().contains(node.key.cell())) continue;
      numbers_[node.key.cell()] = entries_.size();
      add(node);
    }
  }

  /// Each child lies a quarter of the way to the next voxel.
  [[nodiscard]] Inherited interpolate(Vec3i parent) const {
    using Pair = std::array<Values, 2>;
    const auto halves = [](Values before, Values own, Values after) {
      return Pair{0.75F * own + 0.25F * before, 0.75F * own + 0.25F * after};
    };
    const auto row = [&](const std::uint16_t* at) {
      return halves(entries_[at[-1]].values, entries_[at[0]].values, entries_[at[1]].values);
    };
    const auto layer = [&](const std::uint16_t* at) {
      const Pair before = row(at - numbers_.stride(1)), own = row(at),
                 after = row(at + numbers_.stride(1));
      const Pair low = halves(before[0], own[0], after[0]),
                 high = halves(before[1], own[1], after[1]);
      return std::array{low[0], high[0], low[1], high[1]};
    };
    const std::uint16_t* at = &numbers_[parent];
    const auto under = layer(at - numbers_.stride(2)), own = layer(at),
               over = layer(at + numbers_.stride(2));
    Inherited children{{}, {}, {}, entries_[*at].node};
    for (int i = 0; i < 8; ++i) {
      const Values child = halves(under[i % 4], own[i % 4], over[i % 4])[i / 4];
      children.distance[i] = child[0];
      children.support[i] = child[1];
      children.crispness[i] = child[2];
    }
    children.distance = within(children.distance * (2 / Node::unit), farthest);
    children.support *= between_0_and_1(farthest_inherited - magnitudes_of(children.distance));
    return children;
  }

 private:
  /// The distance, the support and the crispness.
  using Values [[gnu::vector_size(16)]] = float;
  struct Entry {
    Values values;
    Node node;
  };
  static constexpr Node none{.value = std::int16_t(farthest / 2 * Node::unit)};

  void add(const Node& node) {
    static_assert(Box::cube(largest_brick).grown(present_halo).coarser(1).grown(1).volume() <
                  UINT16_MAX);
    entries_.push_back({Values{float(node.value), float(node.support),
                               float(node.packed_normal != Vec3<std::int16_t>{})},
                        node});
  }

  Grid<std::uint16_t> numbers_;
  std::vector<Entry> entries_;
};

/// Weighs what the levels and the kinds of data say of an octet, the last the most.
class Estimator {
 public:
  explicit Estimator(const Inherited& above)
      : parent_(above.parent),
        distance_(above.distance),
        support_(above.support),
        crispness_(above.crispness) {}

  /// The tops only guess at what facets have already decided.
  /// \param columns of the four lower voxels, or null \param z of those
  void follow(const std::array<const Column*, 4>& columns, std::int64_t z) {
    Lanes accepted{}, measured{}, weights{};
    for (int i = 0; i < 8; ++i) {
      const Column* column = columns[i % 4];
      if (column == nullptr) continue;
      accepted[i] = column->accepted_weight;
      if (column->weight <= 0 || crispness_[i] >= decided_crispness) continue;
      measured[i] = column->distance(z + i / 4, std::clamp(float(distance_[i]), -1.0F, 1.0F));
      weights[i] = column->weight;
    }
    add_support(accepted);
    blend(measured, weights);
  }

  /// \param left_out whether plain surfels lie here, which the level above stands for
  void follow(const Blend& surfels, bool left_out, const Tolerance& tolerance) {
    const IntLanes on_coarser_facet = below(surfels.support, near_data_weight) &
                                      below(0.5F, crispness_) & ~below(support_, Node::rim_support);
    add_support(surfels.support);
    blend(surfels.distance, surfels.weight);
    // These are masks.
    const int near_data_above = -int((parent_.flags & Node::near_data) != 0);
    const IntLanes near_data = ~below(surfels.measured, near_data_weight) |
                               (near_data_above & (-int(left_out) | on_coarser_facet));
    const IntLanes inherits = below(share_, 1), has_say = below(0.0F, share_);
    const IntLanes creased =
        -int(surfels.creased) | (inherits & -int((parent_.flags & Node::creased) != 0));
    flags_ = (near_data & int(Node::near_data)) |
             (~(near_data | near_data_above) & int(Node::inferred)) |
             (creased & int(Node::creased));
    coarsening_ =
        (has_say & int(surfels.coarsening)) | (~has_say & std::max(0, parent_.coarsening - 1));
    crispness_ += share_ * (surfels.crispness - crispness_);
    noise_ = either(inherits | -int(surfels.coarsening != 0), Lanes{} + INFINITY,
                    at_least(surfels.noise, only_where(creased, Lanes{} + crease_noise)));
    choose_normals(surfels.normal);
    choose_slack(surfels, tolerance);
  }

  [[nodiscard]] float distance(int i) const { return distance_[i]; }
  void write(int i, Estimate& estimate) const {
    estimate.node.support = std::uint8_t(std::min(int(support_[i]), 255));
    estimate.node.flags = std::uint8_t(flags_[i]);
    estimate.node.packed_normal =
        Vec3i{normal_[0][i], normal_[1][i], normal_[2][i]}.as<std::int16_t>();
    estimate.node.slack = Slack::pack(slack_[i]);
    estimate.node.coarsening = std::uint8_t(coarsening_[i]);
    estimate.sure = sure_[i];
    estimate.crispness = crispness_[i];
    estimate.noise = noise_[i];
  }

 private:
  /// \param weight of the data that says so
  void blend(const Lanes& measured, const Lanes& weight) {
    const Lanes ramp = at_most(weight * (1 / ample_weight), 1);
    share_ = ramp * ramp * (3 - 2 * ramp);
    distance_ += share_ * (within(measured, farthest) - distance_);
    sure_ = at_least(sure_, at_most(weight, 1));
  }
  void add_support(const Lanes& weight) { support_ += weight * (Node::rim_support / rim_weight); }

  /// Where facets decide the distance, that of the level which has the larger share.
  void choose_normals(const VectorLanes& own) {
    const IntLanes crisp = below(0.5F, crispness_), ours = below(0.5F, share_);
    for (int axis = 0; const Lanes* parts : {&own.x, &own.y, &own.z}) {
      normal_[axis] = crisp & ((ours & truncated(*parts * Surfel::normal_unit)) |
                               (~ours & int(parent_.packed_normal[axis])));
      ++axis;
    }
  }

  void choose_slack(const Blend& surfels, const Tolerance& tolerance) {
    const Lanes free_noise = clutter_factor * surfels.noise * surfels.noise;
    const Lanes noise = free_noise + surfels.crispness * (surfels.noise - free_noise);
    const Lanes allowed = tolerance.at(noise, surfels.coarsening);
    const float inherited = std::min(2 * Slack::unpack(parent_.slack), tolerance.at(guess_noise));
    const Lanes unsupported = between_0_and_1(2 - support_ * (2.0F / Node::rim_support));
    slack_ = at_least(inherited + share_ * (allowed - inherited),
                      unsupported * tolerance.at(fill_noise));
  }

  Node parent_;
  Lanes distance_, support_, crispness_, sure_{}, noise_{}, slack_{};
  Lanes share_{};  ///< Of the distance, what the last kind of data got.
  IntLanes flags_{}, coarsening_{}, normal_[3]{};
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
    const Splat** end = near_.data();
    ranks_->for_each_batch(Box::cube(2).moved(first).grown(blend_reach),
                           [&](const int* numbers, int count) {
                             for (const int number : std::span(numbers, count))
                               *end++ = &splats_[number];
                           });
    return blend_octet({near_.data(), end}, first);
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
  std::array<const Splat*, most_blended> near_{};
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
  // Whole octets, so that each has its four rows.
  const BitGrid held =
      band.cropped({band.box().coarser(1).low * 2, band.box().coarser(1).high * 2});
  BitGrid parents(band.box().coarser(1));
  band.for_each_stretch([&](Vec3i first, int length) {
    for (int x = first.x >> 1; x <= (first.x + length - 1) >> 1; ++x)
      parents.set({x, first.y >> 1, first.z >> 1});
  });
  const auto estimate = [&](Vec3i parent) {
    const Vec3i first = parent * 2;
    const Inherited inherited = above.interpolate(parent);
    // Interpolation would round a crease off.
    const bool left_out = splats.is_plain(first) && (inherited.parent.flags & Node::creased) == 0;
    const Blend blend = left_out ? Blend{} : splats.blend(first);
    unsigned children = 0;
    for (int i = 0; i < 8; i += 2) children |= held.run(first + cube_corner(i), 2) << i;
    Estimator estimator(inherited);
    if (!input.columns.empty()) {
      const Column* const* near = &columns[{first.x, first.y, 0}];
      estimator.follow({near[0], near[1], near[columns.stride(1)], near[columns.stride(1) + 1]},
                       input.corner.z + first.z);
    }
    estimator.follow(blend, left_out, input.tolerance);
    const VoxelRows::Row* row = rows.row(first);
    for_each_bit(children, [&](int i) {
      const int place = row[(i >> 1 & 1) + (i >> 2) * rows.layer()].origin + first.x + (i & 1);
      estimator.write(i, all.voxels[place]);
      all.distances[place] = estimator.distance(i);
    });
  };
  vectorised([&] { parents.for_each(estimate); });
  return all;
}

}  // namespace ashlar::graded
