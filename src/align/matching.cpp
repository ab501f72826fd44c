#include "src/align/matching.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "src/base/random.hpp"
#include "src/geometry/portable_math.hpp"

namespace ashlar::align {
namespace {

/// Patches of one surface have normals within 25 degrees.
constexpr float least_match_cosine = 0.906F;

Patch corrected(Patch patch, std::span<const Pose> corrections) {
  patch.centre = corrected_place(corrections, patch.view, patch.share, patch.centre);
  patch.normal = corrected_direction(corrections, patch.view, patch.share, patch.normal);
  return patch;
}

std::vector<Patch> corrected(std::span<const Patch> patches, std::span<const Pose> corrections) {
  std::vector<Patch> all;
  all.reserve(patches.size());
  for (const Patch& patch : patches) all.push_back(corrected(patch, corrections));
  return all;
}

std::vector<Bounds> boxes_of(std::span<const Patch> patches) {
  std::vector<Bounds> boxes;
  boxes.reserve(patches.size());
  for (const Patch& patch : patches)
    boxes.push_back(Bounds{patch.centre, patch.centre}.grown(patch.radius));
  return boxes;
}

/// Along it, two patches of one curved surface lie at no distance (Rusinkiewicz, 2019).
Vec3d mean_normal(const Patch& a, const Patch& b) {
  return normalized((a.normal + (dot(a.normal, b.normal) < 0 ? -b.normal : b.normal)).as<double>());
}

}  // namespace

void GapCounts::add(double share) {
  const double steps = -portable_log(std::max(share, 0x1p-60)) * (per_octave / std::numbers::ln2);
  ++counts[std::size_t(std::clamp(steps, 0.0, double(counts.size() - 1)))];
}

void GapCounts::add(const GapCounts& other) {
  for (std::size_t i = 0; i < counts.size(); ++i) counts[i] += other.counts[i];
}

double GapCounts::median() const {
  const std::uint64_t all = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  std::uint64_t wider = 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    wider += counts[i];
    if (2 * wider > all) return portable_exp(-(double(i) + 0.5) * std::numbers::ln2 / per_octave);
  }
  return 0;
}

void Equations::add(const Patch& a, const Patch& b) {
  const Vec3d normal = mean_normal(a, b), middle = (a.centre + b.centre) / 2;
  const double gap = dot(a.centre - b.centre, normal), squared = options_.scale * options_.scale;
  gaps_.add(std::abs(gap) / options_.reach);
  std::array<Term, 4> terms;
  std::size_t count = 0;
  const auto add_term = [&](std::uint32_t body, double factor) {
    if (factor != 0) terms[count++] = {body, bodies_[body].lever(middle, normal * factor)};
  };
  add_term(a.view, 1 - a.share);
  add_term(a.view + 1, a.share);
  add_term(b.view, b.share - 1);
  add_term(b.view + 1, -b.share);
  const double agreement = squared / (squared + gap * gap);
  add_row(std::span(terms).first(count), gap,
          agreement * agreement * squared / (squared + a.variance + b.variance));
}

void Equations::tie(std::uint32_t first, std::uint32_t second, const Motion& first_lever,
                    const Motion& second_lever, double weight) {
  std::array terms{Term{first, first_lever}, Term{second, {}}};
  add_times(terms[1].lever, second_lever, -1);
  add_row(terms,
          dot(first_lever, bodies_[first].motion) - dot(second_lever, bodies_[second].motion),
          weight);
}

void Equations::add_row(std::span<const Term> terms, double residual, double weight) {
  for (const Term& row : terms) {
    for (const Term& column : terms) {
      if (row.body > column.body) continue;
      Link& link =
          links_.try_emplace({row.body, column.body}, Link{row.body, column.body}).first->second;
      for (std::size_t i = 0; i < link.block.size(); ++i)
        add_times(link.block[i], column.lever, weight * row.lever[i]);
      if (&row == &column) add_times(link.gradient, row.lever, weight * residual);
    }
  }
}

std::vector<Link> Equations::take_links() {
  std::vector<Link> all;
  all.reserve(links_.size());
  for (const auto& [bodies, link] : links_) all.push_back(link);
  links_.clear();
  return all;
}

Matcher::Matcher(std::span<const Patch> own, std::span<const Pose> corrections, double reach)
    : corrections_(corrections),
      reach_(reach),
      own_(corrected(own, corrections)),
      tree_(boxes_of(own_)),
      partners_(own.size()) {}

void Matcher::offer(std::span<const Patch> others) {
  for (const Patch& fitted : others) {
    const Patch other = corrected(fitted, corrections_);
    const Vec3d along = other.normal.as<double>() * reach_;
    const Way way(other.centre - along, along * 2);
    tree_.for_each_where(
        [&](const Bounds& box) { return !way.within(box.grown(other.radius)).empty(); },
        [&](std::size_t own) { consider(own, other); });
  }
}

void Matcher::consider(std::size_t own, const Patch& other) {
  const Patch& patch = own_[own];
  if (patch.view == other.view) return;
  const float cosine = dot(patch.normal, other.normal);
  if (((patch.oriented & other.oriented) != 0 ? cosine : std::abs(cosine)) < least_match_cosine)
    return;
  const Vec3d offset = patch.centre - other.centre;
  const double gap = dot(offset, mean_normal(patch, other)), distance = dot(offset, offset);
  // One must lie over the other: tiles that only abut say nothing of each other.
  const double radius = std::max(patch.radius, other.radius);
  if (std::abs(gap) > reach_ || distance - gap * gap > radius * radius) return;
  const auto [low, high] = std::minmax(patch.view, other.view);
  const std::uint64_t rank = Random(std::uint64_t{low} << 32U | high).bits() >> 1U;
  auto* place = std::ranges::find(partners_[own], rank, &Partner::rank);
  if (place == partners_[own].end())
    place = std::ranges::max_element(partners_[own], {}, &Partner::rank);
  if (std::pair(rank, distance) < std::pair(place->rank, place->distance))
    *place = {rank, distance, other};
}

void Matcher::add_to(Equations& equations) const {
  for (std::size_t i = 0; i < own_.size(); ++i) {
    for (const Partner& partner : partners_[i]) {
      if (partner.rank != UINT64_MAX) equations.add(own_[i], partner.patch);
    }
  }
}

}  // namespace ashlar::align
