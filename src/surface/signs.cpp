#include "src/surface/signs.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "src/base/union_find.hpp"

namespace ashlar {
namespace {

/// In pairs of surfels. Links are taken in rounds, from the first strength down to the last, so
/// that weak ones are summed over whole sheets before they are believed. The last is that of
/// one surfel beside a level far coarser.
constexpr float first_strength = 512, last_strength = 0.005F;
/// A link of fewer pairs is weak. Beside it, a surfel of ground counts as so many with other
/// ground.
constexpr float weak_strength = 8, ground_pairs = 0.25F;
/// Of a link's pairs, the excess of one opinion over the other. At a junction it is nil.
constexpr float least_purity = 0.4F;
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

struct Edge {
  std::uint32_t a, b;
  float net, total;
};

/// Member 2i is patch i as it is, and 2i + 1 the same turned over.
class Sheets {
 public:
  explicit Sheets(std::size_t patches) : sets_(2 * patches), size_(patches) {}
  [[nodiscard]] std::size_t size() const { return size_; }
  std::uint32_t of(std::uint32_t patch) { return sets_.find(2 * patch) / 2; }
  /// 1 if the patch is as its sheet is, else -1.
  float sign(std::uint32_t patch) { return sets_.find(2 * patch) % 2 == 0 ? 1 : -1; }
  void join(std::uint32_t a, std::uint32_t b, bool opposed) {
    if (of(a) == of(b)) return;
    sets_.unite(2 * a, 2 * b + unsigned(opposed));
    sets_.unite(2 * a + 1, 2 * b + unsigned(!opposed));
  }

 private:
  UnionFind sets_;
  std::size_t size_;
};

/// Leaves one edge between any two sheets.
void sum_edges(std::vector<Edge>& edges, Sheets& sheets) {
  for (Edge& edge : edges) {
    const auto [a, b] = std::minmax({sheets.of(edge.a), sheets.of(edge.b)});
    edge = {a, b, edge.net * sheets.sign(edge.a) * sheets.sign(edge.b), edge.total};
  }
  std::erase_if(edges, [](const Edge& edge) { return edge.a == edge.b; });
  std::ranges::sort(edges, {}, [](const Edge& e) { return std::tuple(e.a, e.b, e.net, e.total); });
  std::size_t count = 0;
  for (const Edge& edge : edges) {
    if (count > 0 && edges[count - 1].a == edge.a && edges[count - 1].b == edge.b) {
      edges[count - 1].net += edge.net;
      edges[count - 1].total += edge.total;
    } else {
      edges[count++] = edge;
    }
  }
  edges.resize(count);
}

/// In rounds, down to the links of strength `weakest`.
void join_sheets(Sheets& sheets, std::vector<Edge>& edges, float strongest, float weakest) {
  std::vector<float> best(sheets.size());
  for (float strength = strongest; strength >= weakest;) {
    sum_edges(edges, sheets);
    const auto sure = [&](const Edge& edge) {
      return std::abs(edge.net) >= std::max(strength, least_purity * edge.total);
    };
    for (const Edge& edge : edges) best[edge.a] = best[edge.b] = 0;
    for (const Edge& edge : edges) {
      if (!sure(edge)) continue;
      for (const std::uint32_t end : {edge.a, edge.b})
        best[end] = std::max(best[end], std::abs(edge.net));
    }
    bool joined = false;
    for (const Edge& edge : edges) {
      if (!sure(edge) || std::abs(edge.net) < std::min(best[edge.a], best[edge.b])) continue;
      sheets.join(edge.a, edge.b, edge.net < 0);
      joined = true;
    }
    if (!joined) strength /= 4;
  }
}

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

/// Ground that is seen through a gap touches little but the back of a wall. So before weak links
/// are believed, all sheets that are mostly ground are linked with each other, through one more
/// patch.
Sheets find_sheets(std::span<const Patch> patches, const Plan& plan, std::vector<Edge> edges) {
  const auto ground = std::uint32_t(patches.size());
  Sheets sheets(ground + 1);
  join_sheets(sheets, edges, first_strength, weak_strength);
  for (std::uint32_t i = 0; i < ground; ++i) {
    const float pairs = ground_pairs * patches[i].surfels;
    edges.push_back(
        {i, ground, plan.is_ground(patches[i]) ? pairs * patches[i].normal.z : 0, pairs});
  }
  join_sheets(sheets, edges, weak_strength, last_strength);
  return sheets;
}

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

/// For each sheet, whether it is to stay as it is.
std::vector<double> vote_for_sheets(std::span<const Patch> patches, const Plan& plan,
                                    Sheets& sheets, bool by_directions) {
  std::vector<std::pair<Vec3d, double>> middles(sheets.size());
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    middles[sheets.of(i)].first += patches[i].centre * patches[i].area;
    middles[sheets.of(i)].second += patches[i].area;
  }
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
                     wall_vote * patch.wall_share +
                     (by_directions ? scan_direction_vote * patch.scan_cosine : 0));
  }
  return votes;
}

}  // namespace

Signs choose_signs(std::vector<Patch> patches, std::vector<PatchLink> links,
                   const SignOptions& options) {
  if (patches.empty()) return {};
  for (Patch& patch : std::span(patches).first(options.y_up ? patches.size() : 0)) {
    patch.centre = {patch.centre.z, patch.centre.x, patch.centre.y};
    patch.normal = {patch.normal.z, patch.normal.x, patch.normal.y};
  }
  std::ranges::sort(patches, {}, &Patch::id);
  std::ranges::sort(links, {}, [](const PatchLink& link) { return std::pair(link.a, link.b); });
  const auto number = [&](std::uint64_t id) {
    return std::uint32_t(std::ranges::lower_bound(patches, id, {}, &Patch::id) - patches.begin());
  };
  std::vector<Edge> edges;
  edges.reserve(links.size());
  for (const PatchLink& link : links)
    edges.push_back(
        {number(link.a), number(link.b), link.agree - link.disagree, link.agree + link.disagree});
  links = {};
  const Plan plan(patches);
  Sheets sheets = find_sheets(patches, plan, edges);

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
  for (std::uint32_t i = 0; i < patches.size(); ++i) {
    const bool sure = signs.by_directions && std::abs(patches[i].scan_cosine) > sure_scan_cosine;
    if ((sure ? patches[i].scan_cosine : sign(i)) < 0) signs.flipped.push_back(patches[i].id);
  }
  describe_sides(patches, exposures, sheets, votes, sign, signs);
  double totals = 1e-9, squares = 1e-9;
  for (const Edge& edge : edges) {
    totals += edge.total;
    squares += double(edge.total) * edge.total;
  }
  const double typical = squares / totals;
  for (const Edge& edge : edges) {
    const double against = (edge.total - edge.net * sign(edge.a) * sign(edge.b)) / 2;
    if (against <= (1.0 - least_purity) / 2 * edge.total) continue;
    signs.contradiction +=
        against > seam_strength * typical ? against : -clutter_discount * against;
  }
  signs.contradiction /= typical / patch_block * std::sqrt(surfels);
  return signs;
}

}  // namespace ashlar
