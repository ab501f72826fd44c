#include "src/points/part_orientation.hpp"

#include <algorithm>
#include <functional>

#include "src/base/union_find.hpp"

namespace ashlar {
namespace {

/// A cosine, 53 degrees. Sheets that meet more steeply at a junction do not continue each other.
constexpr double least_correlation = 0.6;
/// The lead of one side, as a share of all that was seen. A sheet seen from both has no front.
constexpr double least_sensor_lead = 0.15;
/// The net share of the area that faces up or down. A wall or a closed surface has about none.
constexpr double least_upward_share = 0.2;
/// The flux about the centre, over area^1.5, both doubled. A sphere has 0.2, and a flat sheet
/// noise.
constexpr double least_bulge = 0.005;
/// Settles the rest. No wall along an axis or a diagonal is parallel to it.
constexpr Vec3d tie_breaker{0.31, 0.53, 0.79};

/// Sets of parts whose orientations are tied. Each part is a member twice: as it is, and flipped.
class OrientationSets {
 public:
  explicit OrientationSets(std::size_t parts) : members_(2 * parts) {}

  /// Twice the least part of the set, plus 1 if this part is flipped against that one.
  std::uint32_t find(std::uint32_t part) { return members_.find(2 * part); }

  /// Parts that are tied already stay as they are, even if `opposed` contradicts that.
  void unite(std::uint32_t a, std::uint32_t b, bool opposed) {
    if (find(a) / 2 == find(b) / 2) return;
    members_.unite(2 * a, 2 * b + unsigned(opposed));
    members_.unite(2 * a + 1, 2 * b + unsigned(!opposed));
  }

 private:
  UnionFind members_;
};

/// Wang, Oliveira and Kaufman, section 3.3: the sub-surfaces whose normals agree best go first.
void regroup(std::span<const OrientationLink> links, OrientationSets& sets) {
  OrientationLinks joined;
  for (const OrientationLink& link : links) {
    const std::uint32_t a = sets.find(link.part);
    const std::uint32_t b = sets.find(link.other);
    if (a / 2 == b / 2 || link.junction_weight == 0) continue;
    OrientationLink& sum = joined.between(a / 2, b / 2);
    sum.junction_weight += link.junction_weight;
    sum.junction_agreement += (a + b) % 2 == 0 ? link.junction_agreement : -link.junction_agreement;
  }
  std::multimap<double, OrientationLink> ranked;
  for (const OrientationLink& link : joined.all()) {
    const double correlation =
        std::abs(double(link.junction_agreement)) / double(link.junction_weight);
    if (correlation > least_correlation) ranked.emplace(-correlation, link);
  }
  for (const auto& [rank, link] : ranked)
    sets.unite(link.part, link.other, link.junction_agreement < 0);
}

bool faces_backwards(const OrientationVotes& votes) {
  if (std::abs(votes.seen_from_front) > least_sensor_lead * votes.seen)
    return votes.seen_from_front < 0;
  if (std::abs(votes.area.z) > least_upward_share * votes.size || votes.size == 0)
    return votes.area.z < 0;
  const double volume = votes.flux - dot(votes.area, votes.moment) / votes.size;
  if (std::abs(volume) > least_bulge * votes.size * std::sqrt(votes.size)) return volume < 0;
  return dot(votes.area, tie_breaker) < 0;
}

}  // namespace

OrientationLink& OrientationLinks::between(std::uint32_t a, std::uint32_t b) {
  const auto [low, high] = std::minmax(a, b);
  return links_.try_emplace({low, high}, OrientationLink{low, high}).first->second;
}

std::vector<OrientationLink> OrientationLinks::all() const {
  std::vector<OrientationLink> links;
  links.reserve(links_.size());
  for (const auto& [parts, link] : links_) links.push_back(link);
  return links;
}

void OrientationVotes::add(const OrientationVotes& other, double sign) {
  area += other.area * sign;
  size += other.size;
  flux += other.flux * sign;
  moment += other.moment;
  seen += other.seen;
  seen_from_front += other.seen_from_front * sign;
}

std::vector<std::uint8_t> choose_orientations(std::vector<OrientationLink> links,
                                              std::span<const OrientationVotes> votes) {
  std::ranges::stable_sort(links, std::greater{}, [](const OrientationLink& link) {
    return std::abs(link.edge_agreement);
  });
  OrientationSets sets(votes.size());
  for (const OrientationLink& link : links) {
    if (link.edges > 0) sets.unite(link.part, link.other, link.edge_agreement < 0);
  }
  regroup(links, sets);
  std::vector<OrientationVotes> sums(votes.size());
  for (std::uint32_t part = 0; part < votes.size(); ++part)
    sums[sets.find(part) / 2].add(votes[part], sets.find(part) % 2 == 0 ? 1 : -1);
  std::vector<std::uint8_t> flips(votes.size());
  for (std::uint32_t part = 0; part < votes.size(); ++part)
    flips[part] = sets.find(part) % 2 ^ unsigned(faces_backwards(sums[sets.find(part) / 2]));
  return flips;
}

}  // namespace ashlar
