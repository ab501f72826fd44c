#include "src/methods/graded/heights.hpp"

#include <algorithm>
#include <array>
#include <boost/container/static_vector.hpp>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

namespace ashlar::graded {
namespace {

/// The vertical part of a normal: roofs of up to 70 degrees.
constexpr float least_upward = 0.35F, least_downward = 0.7F;
// In voxels.
constexpr float radius = 2.6F;
/// Tops that differ by less than this are one surface.
constexpr float surface_depth = 1;
/// What (1 - r^2 / radius^2)^3 sums to over a plane.
constexpr float full_weight = std::numbers::pi_v<float> * radius * radius / 4;
/// Under this weight, the tops are too few to say that what they lack is like them.
constexpr float ample_top_weight = 0.6F;
/// Across a straight wall, the share of the higher tops changes by a half with each voxel.
constexpr float voxels_per_share = 2;

struct Vote {
  float height, weight, upward;
};
using Votes = boost::container::static_vector<Vote, (2 * top_halo + 1) * (2 * top_halo + 1)>;

Vote mean_of(const Votes& votes, float low, float high) {
  Vote sum{};
  for (const Vote& vote : votes) {
    if (vote.height >= low && vote.height < high)
      sum = {sum.height + vote.weight * vote.height, sum.weight + vote.weight,
             sum.upward + vote.weight * vote.upward};
  }
  return sum.weight > 0 ? Vote{sum.height / sum.weight, sum.weight, sum.upward / sum.weight} : sum;
}

float median_height(Votes& votes, float total) {
  std::ranges::sort(votes, {},
                    [](const Vote& vote) { return std::pair(vote.height, vote.weight); });
  auto median = votes.begin();
  for (float passed = median->weight; 2 * passed < total && median + 1 != votes.end();)
    passed += (++median)->weight;
  return median->height;
}

/// A top, as the columns around it need it.
struct NearbyTop {
  Vec3f offset = Vec3f::all(2 * radius + top_halo);  ///< Out of every reach, if there is no top.
  Vec3f normal = {};
  float area = 0;
  bool accepted = false;
  std::int64_t layer = 0;
};

Column column_at(const Grid<NearbyTop>& tops, Vec3i at) {
  struct Near {
    const NearbyTop* top;
    float x, y, left;
  };
  // Gathered first and without a branch, since about half of those looked at are in reach.
  std::array<Near, Votes::static_capacity + 1> near;
  std::size_t count = 0;
  const NearbyTop* centre = &tops[at];
  for (int y = -top_halo; y <= top_halo; ++y) {
    const int half = y == 0 ? top_halo : std::abs(y) == top_halo ? 0 : top_halo - 1;
    static_assert(top_halo == 3, "these rows make a disc of that radius");
    for (int x = -half; x <= half; ++x) {
      const NearbyTop* top = centre + tops.offset({x, y, 0});
      const float dx = float(x) + top->offset.x, dy = float(y) + top->offset.y;
      near[count] = {top, dx, dy, 1 - (dx * dx + dy * dy) / (radius * radius)};
      count += int(near[count].left > 0);
    }
  }
  Column column{CellKey(at)};
  if (count > 0) column.layer = near[0].top->layer;
  Votes votes;
  float lowest = INFINITY, highest = -INFINITY;
  for (const auto& [top, x, y, left] : std::span(near).first(count)) {
    const Vec3f normal = top->normal;
    const float weight = left * left * left * top->area / full_weight;
    const float height =
        float(top->layer - column.layer) + top->offset.z + (x * normal.x + y * normal.y) / normal.z;
    votes.push_back({height, weight, normal.z});
    lowest = std::min(lowest, height);
    highest = std::max(highest, height);
    column.weight += weight;
    column.accepted_weight += float(top->accepted) * weight;
  }
  if (votes.empty()) return column;
  const float median =
      highest - lowest < surface_depth ? lowest : median_height(votes, column.weight);
  const Vote main = mean_of(votes, median - surface_depth, median + surface_depth);
  column.height = column.upper = column.lower = main.height;
  column.upward = main.upward;
  if (highest - lowest < surface_depth) return column;
  if (const Vote upper = mean_of(votes, median + surface_depth, INFINITY); upper.weight > 0)
    std::tie(column.upper, column.upper_weight) = std::pair(upper.height, upper.weight);
  if (const Vote lower = mean_of(votes, -INFINITY, median - surface_depth); lower.weight > 0)
    std::tie(column.lower, column.lower_weight) = std::pair(lower.height, lower.weight);
  return column;
}

}  // namespace

bool faces_sky(const Surfel& surfel) { return surfel.normal().z > least_upward; }
bool is_underside(const Surfel& surfel) { return surfel.normal().z < -least_downward; }

float Column::distance(std::int64_t z, float otherwise) const {
  const float vertical = above(z) * upward;
  const float missing = std::max(0.0F, ample_top_weight - weight);
  if (missing + upper_weight + lower_weight == 0) return vertical;
  const auto side = [&](float of) { return float(z - layer) > of ? 1.0F : -1.0F; };
  const float excess =
      (missing * otherwise + (weight - upper_weight - lower_weight) * side(height) +
       upper_weight * side(upper) + lower_weight * side(lower)) /
      (weight + missing);
  const float sideways =
      voxels_per_share / 2 * excess / (1.01F - excess * excess * excess * excess);
  return (sideways > 0) == (vertical > 0) && std::abs(vertical) < std::abs(sideways) ? vertical
                                                                                     : sideways;
}

std::vector<Column> find_columns(std::span<const Top> tops, Box core) {
  const Box plan{core.low, {core.high.x, core.high.y, 1}};
  Grid<NearbyTop> footings(
      {plan.low - Vec3i{top_halo, top_halo, 0}, plan.high + Vec3i{top_halo, top_halo, 0}});
  for (const Top& top : tops) {
    if (!footings.box().contains(top.key.cell())) continue;
    // A sloping surface has two voxels in some columns, of which only the upper is here.
    footings[top.key.cell()] = {
        top.surfel.from_centre(), top.surfel.normal(),
        std::max(0.75F, float(top.surfel.area) / Surfel::area_unit),
        top.surfel.is(Surfel::accepted) && !top.surfel.is(Surfel::shape_only), top.layer};
  }
  std::vector<Column> columns;
  for_each_voxel(plan, [&](Vec3i at) {
    if (const Column column = column_at(footings, at); column.weight > 0) columns.push_back(column);
  });
  return columns;
}

}  // namespace ashlar::graded
