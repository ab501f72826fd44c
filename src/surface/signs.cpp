#include "src/surface/signs.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "src/surface/sheets.hpp"

namespace ashlar {
namespace {

/// Of a typical link, which runs along a patch's whole side as a seam does.
constexpr double seam_strength = 0.25;
/// Clutter and fine relief contradict many links a little, and so some as strongly as a seam. This
/// share of the former is taken off the latter.
constexpr double clutter_discount = 0.5;
/// Normals that were oriented agree within a patch in all but a tenth of their weight.
constexpr double least_consistency = 0.8;
/// A mean cosine, above which a patch goes by its own directions whatever its sheet does.
constexpr float sure_scan_cosine = 0.3F;

// Votes for a unit of area. A room's floor outvotes its ceiling and its convex walls; the small
// level patch under a ball does not.
constexpr double scan_direction_vote = 100, wall_vote = 10, ground_vote = 6, scanner_vote = 2,
                 sky_vote = 1, convex_vote = 1;
/// For all of the room that a scanner needs, which one side has and the other lacks.
constexpr double room_vote = 6;
/// For a unit of hidden area that faces it: a fortieth of a room's area turns it inward.
constexpr double faced_vote = 60;
/// For agreeing with the guide. The two faces of a wall that it shows as one outvote it.
constexpr double guide_vote = 6;
/// In the guide's voxels: how far from it the surface may lie.
constexpr double guide_reach = 2;
/// The user's word outweighs all else.
constexpr double told_vote = 1000;
/// Votes that come to less leave the side of an enclosure in doubt.
constexpr double least_clear_vote = 0.3;
/// The vertical part of the normal of what can be ground.
constexpr float least_level = 0.9F;
/// The same under a ceiling. A floor is laid level, and the underside of a round thing is not.
constexpr float least_floor_level = 0.99F;
constexpr int plan_columns = 64;
constexpr std::size_t most_masses = 256;

/// The lowest and the highest patch over each part of the ground plan.
class Plan {
 public:
  explicit Plan(std::span<const Patch> patches) : heights_(plan_columns * plan_columns) {
    for (const Patch& patch : patches) bounds_.add(patch.centre);
    // Each column should hold some patches of every surface that lies over it.
    const double across =
        std::clamp(std::sqrt(double(patches.size()) / 32), 1.0, double(plan_columns));
    width_ = 1.001 * std::max(bounds_.size().x, bounds_.size().y) / across + 1e-300;
    for (const Patch& patch : patches) heights_[column(patch)].add(patch.centre);
  }

  [[nodiscard]] bool is_ground(const Patch& patch) const {
    const Bounds& heights = heights_[column(patch)];
    return patch.centre.z <= heights.low.z + heights.size().z / 4 &&
           std::abs(patch.normal.z) > (heights.size().z > width_ ? least_floor_level : least_level);
  }

  [[nodiscard]] double vote(const Patch& patch) const {
    const Bounds& heights = heights_[column(patch)];
    const bool top = patch.centre.z >= heights.high.z - heights.size().z / 4;
    return patch.normal.z * (ground_vote * int(is_ground(patch)) + sky_vote * int(top));
  }

 private:
  [[nodiscard]] int column(const Patch& patch) const {
    const Vec3d at = patch.centre - bounds_.low;
    return int(at.y / width_) * plan_columns + int(at.x / width_);
  }

  Bounds bounds_;
  double width_;
  std::vector<Bounds> heights_;
};

/// Patches that each stand for the same number of points.
std::vector<std::uint32_t> choose_masses(std::span<const Patch> patches) {
  double total = 0;
  for (const Patch& patch : patches) total += patch.points;
  std::vector<std::uint32_t> masses;
  double passed = 0;
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    passed += patches[i].points;
    while (passed * most_masses > total * (double(masses.size()) + 0.5)) masses.push_back(i);
  }
  return masses;
}

/// For the front of a patch, by its area.
double vote_by_exposure(const Patch& patch, const Exposure& exposure, ScannedFrom told) {
  const auto& [front, back] = exposure.sides;
  const auto indoors = [](const Prospect& side) { return side.room * (1 - side.sky); };
  const double by_word = told == ScannedFrom::inside    ? indoors(front) - indoors(back)
                         : told == ScannedFrom::outside ? front.sky - back.sky
                                                        : 0;
  return patch.area * (room_vote * (front.room - back.room) + told_vote * by_word) +
         (told == ScannedFrom::unknown ? faced_vote * exposure.faced : 0);
}

/// \param votes of the sheets \param sign that each patch was given
template <class Sign>
void describe_sides(std::span<const Patch> patches, std::span<const Exposure> exposures,
                    Sheets& sheets, std::span<const double> votes, const Sign& sign, Signs& signs) {
  std::vector<std::pair<double, double>> areas(sheets.size());
  double all = 0;
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    const double area = patches[i].area;
    const Exposure& own = exposures[i];
    all += area;
    signs.indoors += own.sides[int(sign(i) < 0)].sky < most_indoor_sky ? area : 0;
    signs.furnished += own.furniture ? area : 0;
    signs.hidden += own.hidden ? area : 0;
    auto& [whole, enclosing] = areas[sheets.of(i)];
    whole += area;
    enclosing += std::min(own.sides[0].sky, own.sides[1].sky) < most_indoor_sky ? area : 0;
  }
  for (std::size_t sheet = 0; sheet < areas.size(); ++sheet) {
    const auto [whole, enclosing] = areas[sheet];
    if (2 * enclosing > whole && std::abs(votes[sheet]) < least_clear_vote * whole)
      signs.doubtful += whole;
  }
  for (double* share : {&signs.indoors, &signs.furnished, &signs.hidden, &signs.doubtful})
    *share /= all;
}

/// For each sheet, its patches' centres summed by area, and that area.
std::vector<std::pair<Vec3d, double>> sum_middles(std::span<const Patch> patches, Sheets& sheets) {
  std::vector<std::pair<Vec3d, double>> middles(sheets.size());
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    middles[sheets.of(i)].first += patches[i].centre * patches[i].area;
    middles[sheets.of(i)].second += patches[i].area;
  }
  return middles;
}

/// What a patch says without regard to the rest of the scan.
double own_vote(const Patch& patch, bool by_directions) {
  return wall_vote * patch.wall_share +
         (by_directions ? scan_direction_vote * patch.scan_cosine : 0);
}

/// For each sheet, whether it is to stay as it is.
std::vector<double> vote_for_sheets(std::span<const Patch> patches, const Plan& plan,
                                    Sheets& sheets, bool by_directions) {
  const std::vector<std::pair<Vec3d, double>> middles = sum_middles(patches, sheets);
  const std::vector<std::uint32_t> masses = choose_masses(patches);
  std::vector<double> votes(sheets.size());
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    const Patch& patch = patches[i];
    const std::uint32_t sheet = sheets.of(i);
    Vec3d towards_rest;
    for (const std::uint32_t mass : masses) {
      if (sheets.of(mass) != sheet) towards_rest += normalized(patches[mass].centre - patch.centre);
    }
    const Vec3d from_middle = patch.centre - middles[sheet].first / middles[sheet].second;
    const Vec3d facing =
        towards_rest * (scanner_vote / most_masses) + normalized(from_middle) * convex_vote;
    // A fragment that is the lowest over some ground says little: it may be all that was seen
    // there.
    const double size = std::min(1.0, middles[sheet].second / (16.0 * patch.area));
    votes[sheet] += sheets.sign(i) * patch.area *
                    (dot(patch.normal.as<double>(), facing) + size * plan.vote(patch) +
                     own_vote(patch, by_directions));
  }
  return votes;
}

template <class Sign>
std::vector<std::uint64_t> list_flipped(std::span<const Patch> patches, const Sign& sign,
                                        bool by_directions) {
  std::vector<std::uint64_t> flipped;
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    const bool sure = by_directions && std::abs(patches[i].scan_cosine) > sure_scan_cosine;
    if ((sure ? patches[i].scan_cosine : sign(i)) < 0) flipped.push_back(patches[i].id);
  }
  return flipped;
}

}  // namespace

Signs choose_signs(std::vector<Patch> patches, std::vector<PatchLink> links,
                   const SignOptions& options) {
  if (patches.empty()) return {};
  for (Patch& patch : std::span(patches).first(options.y_up ? patches.size() : 0)) {
    patch.centre = {patch.centre.z, patch.centre.x, patch.centre.y};
    patch.normal = {patch.normal.z, patch.normal.x, patch.normal.y};
  }
  const std::vector<SheetLink> edges = number_links(patches, std::move(links));
  const Plan plan(patches);
  // Ground that is seen through a gap touches little but the back of a wall, which would turn it
  // over.
  Sheets sheets = find_sheets(patches, edges, [&](std::uint32_t i) {
    return plan.is_ground(patches[i]) ? patches[i].normal.z : 0;
  });

  Signs signs;
  double consistent = 0, scan_cosine = 0, surfels = 0;
  for (const Patch& patch : patches) {
    consistent += std::abs(patch.scan_cosine) * patch.surfels;
    scan_cosine += patch.scan_cosine_size * patch.surfels;
    surfels += patch.surfels;
  }
  signs.by_directions =
      options.scanned_from == ScannedFrom::unknown && consistent > least_consistency * scan_cosine;
  std::vector<double> votes = vote_for_sheets(patches, plan, sheets, signs.by_directions);
  const std::vector<Exposure> exposures = measure_exposure(patches);
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    votes[sheets.of(i)] +=
        sheets.sign(i) * vote_by_exposure(patches[i], exposures[i], options.scanned_from);
  }
  const auto sign = [&](std::uint32_t i) {
    return votes[sheets.of(i)] < 0 ? -sheets.sign(i) : sheets.sign(i);
  };
  signs.flipped = list_flipped(patches, sign, signs.by_directions);
  describe_sides(patches, exposures, sheets, votes, sign, signs);
  double totals = 1e-9, squares = 1e-9;
  for (const SheetLink& edge : edges) {
    totals += edge.total;
    squares += double(edge.total) * edge.total;
  }
  const double typical = squares / totals;
  for (const SheetLink& edge : edges) {
    const double against = (edge.total - edge.net * sign(edge.a) * sign(edge.b)) / 2;
    if (against <= (1.0 - least_purity) / 2 * edge.total) continue;
    signs.contradiction +=
        against > seam_strength * typical ? against : -clutter_discount * against;
  }
  signs.contradiction /= typical / patch_block * std::sqrt(surfels);
  return signs;
}

Guide::Guide(std::vector<Patch> patches, bool by_directions)
    : patches_(std::move(patches)),
      tree_(disc_bounds(patches_, guide_reach)),
      by_directions_(by_directions) {}

float Guide::agreement(const Patch& patch) const {
  const Bounds place = Bounds{patch.centre, patch.centre}.grown(patch.voxel);
  double least = INFINITY;
  float cosine = 0;
  tree_.for_each_where(
      [&](const Bounds& box) { return box.overlaps(place); },
      [&](std::uint32_t number) {
        const Patch& disc = patches_[number];
        const Vec3d normal = normalized(disc.normal.as<double>()), way = patch.centre - disc.centre;
        const double height = dot(way, normal),
                     beyond = std::max(0.0, norm(way - normal * height) - radius_of(disc));
        if (const double squared = height * height + beyond * beyond; squared < least)
          std::tie(least, cosine) = std::pair(squared, dot(disc.normal, patch.normal));
      });
  return cosine;
}

std::vector<std::uint64_t> Guide::choose_signs(std::vector<Patch> patches,
                                               std::vector<PatchLink> links) const {
  std::vector<SheetLink> edges = number_links(patches, std::move(links));
  std::vector<float> agreements(patches.size());
  std::ranges::transform(patches, agreements.begin(),
                         [&](const Patch& one) { return agreement(one); });
  Sheets sheets =
      find_sheets(patches, std::move(edges), [&](std::uint32_t i) { return agreements[i]; });
  const std::vector<std::pair<Vec3d, double>> middles = sum_middles(patches, sheets);
  std::vector<double> votes(sheets.size());
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    const Patch& patch = patches[i];
    const auto& [sum, area] = middles[sheets.of(i)];
    votes[sheets.of(i)] +=
        sheets.sign(i) * patch.area *
        (guide_vote * agreements[i] +
         convex_vote * dot(patch.normal.as<double>(), normalized(patch.centre - sum / area)) +
         own_vote(patch, by_directions_));
  }
  return list_flipped(
      patches,
      [&](std::uint32_t i) { return votes[sheets.of(i)] < 0 ? -sheets.sign(i) : sheets.sign(i); },
      by_directions_);
}

}  // namespace ashlar
