#include "src/sight/router.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <bitset>
#include <cmath>
#include <numeric>
#include <utility>

#include "src/base/random.hpp"

namespace ashlar::sight {
namespace {

/// Lines that were measured one after the other lie together, and are routed together.
constexpr std::size_t bundle_lines = 256;
constexpr int recent_bits = 15;

/// From 0 to 1, and the same for a point whatever its place in the input.
float lot_of(Vec3d point) {
  const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(x); };
  const std::uint64_t drawn =
      Random(bits(point.x) ^ std::rotl(bits(point.y), 21) ^ std::rotl(bits(point.z), 42)).bits();
  return float(std::int32_t(drawn >> 40U)) * 0x1p-24F;
}

/// Those of one view keep their order.
std::vector<Line> by_view(std::vector<Line> lines) {
  const auto [least, most] = std::ranges::minmax(lines, {}, &Line::view);
  if (most.view - least.view > lines.size()) {
    std::ranges::stable_sort(lines, {}, &Line::view);
    return lines;
  }
  std::vector<std::uint32_t> starts(most.view - least.view + 2);
  for (const Line& line : lines) ++starts[line.view - least.view + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Line> sorted(lines.size());
  for (const Line& line : lines) sorted[starts[line.view - least.view]++] = line;
  return sorted;
}

bool is_reflected(const Line& line, const Mirror& mirror) {
  const double before = dot(line.scanner - mirror.centre, mirror.normal);
  const double after = dot(line.point - mirror.centre, mirror.normal);
  return before < 0 && after > 0 &&
         mirror.bounds.contains(line.scanner +
                                (line.point - line.scanner) * (before / (before - after)));
}

Bounds block_with_margin(const Target& target, double voxel) {
  const Vec3d low = (target.block * block_edge).as<double>() * voxel;
  return Bounds{low, low + Vec3d::all(block_edge * voxel)}.grown(block_margin * voxel);
}

}  // namespace

/// The lines of one view that are routed together.
struct Router::Bundle {
  /// A voxel that a return lies in.
  struct Return {
    Vec3l voxel;
    bool reflected;
    friend bool operator==(const Return&, const Return&) = default;
  };
  struct Prepared {
    Way way;  ///< From the point back to the scanner.
    double inverse_length;
  };

  std::span<const Line> lines;
  unsigned view;
  std::bitset<bundle_lines> reflected = {};
  /// For each level, without those that repeat the one before. Coarse levels have few.
  std::map<int, std::vector<Return>> returns = {};
  /// Of the lines that any block may keep.
  std::vector<Prepared> prepared = {};
  std::vector<float> lots = {};

  const std::vector<Return>& returns_on(int level, double finest_voxel) {
    const auto [own, is_new] = returns.try_emplace(level);
    std::vector<Return>& all = own->second;
    if (!is_new) return all;
    const auto add = [&](const Return& one) {
      if (all.empty() || all.back() != one) all.push_back(one);
    };
    if (own != returns.begin()) {
      const auto& [finer, others] = *std::prev(own);
      all.reserve(others.size());
      for (const Return& one : others) add({one.voxel >> (level - finer), one.reflected});
      return all;
    }
    all.reserve(lines.size());
    const double scale = 1 / finest_voxel;
    const auto floor = [scale](double x) {
      return std::int64_t(x * scale) - int(x * scale < double(std::int64_t(x * scale)));
    };
    for (std::size_t i = 0; i < lines.size(); ++i) {
      const Vec3d p = lines[i].point;
      add({Vec3l{floor(p.x), floor(p.y), floor(p.z)} >> level, reflected[i]});
    }
    return all;
  }
};

Router::Router(const TargetGroups& targets, const RoutingOptions& options)
    : targets_(targets), options_(options), recent_hits_(std::size_t{1} << recent_bits) {}

void Router::add(std::vector<Line> lines) {
  if (lines.empty()) return;
  if (!std::ranges::is_sorted(lines, {}, &Line::view)) lines = by_view(std::move(lines));
  Bounds box;
  for (const Line& line : lines) box.add(line.point);
  const Vec3d size = box.size();
  const double face = std::max({size.x * size.y, size.y * size.z, size.z * size.x});
  for (std::size_t first = 0, end = 0; first < lines.size(); first = end) {
    while (end < lines.size() && lines[end].view == lines[first].view) ++end;
    // Between the area of a point and that of one view's: a sparse view is thinned less, and yet
    // many views do not multiply the work by their number.
    const double area = face / std::sqrt(double(lines.size()) * double(end - first));
    for (std::size_t i = first; i < end; i += bundle_lines)
      add_bundle(std::span(lines).subspan(i, std::min(bundle_lines, end - i)), area);
  }
}

void Router::add_bundle(std::span<const Line> lines, double area) {
  Bundle bundle{lines, lines[0].view % view_count};
  Bounds points, scanners;
  for (const Line& line : lines) {
    points.add(line.point);
    scanners.add(line.scanner);
  }
  for (const Mirror& mirror : options_.mirrors) {
    if ((mirror.views >> bundle.view & 1U) == 0 || sweep(scanners, points, mirror.bounds).empty())
      continue;
    for (std::size_t i = 0; i < lines.size(); ++i)
      bundle.reflected[i] = bundle.reflected[i] || is_reflected(lines[i], mirror);
  }
  std::vector<std::pair<Targets::Handle, float>> shares;
  std::vector<std::pair<Targets::Handle, Target>> at_points;
  float most = 0;
  targets_.for_each_where([&](const Bounds& box) { return !sweep(scanners, points, box).empty(); },
                          [&](Targets::Handle handle, const Target& target) {
                            const double voxel = targets_.voxel(target.level);
                            const Bounds block = block_with_margin(target, voxel);
                            if (options_.hits && block.overlaps(points))
                              at_points.emplace_back(handle, target);
                            // Lines draw together towards their scanner.
                            const double spread = sweep(scanners, points, block).to / voxel;
                            shares.emplace_back(
                                handle,
                                float(std::min(1.0, options_.density * area * spread * spread)));
                            most = std::max(most, shares.back().second);
                          });
  std::ranges::sort(at_points, {}, [](const auto& one) { return one.second.level; });
  for (const auto& [handle, target] : at_points) add_hits(bundle, handle, target);
  bundle.prepared.reserve(lines.size());
  bundle.lots.reserve(lines.size());
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const Line& line = lines[i];
    const float lot = lot_of(line.point);
    // What glass, paint and puddles reflect lands anywhere, mostly where there is no surface.
    const auto holds = [&](const auto& one) { return one.second.content.contains(line.point); };
    if (lot >= most || bundle.reflected[i] ||
        (options_.hits && std::ranges::none_of(at_points, holds)))
      continue;
    const Vec3d back = line.scanner - line.point;
    bundle.prepared.push_back({{line.point, back}, 1 / norm(back)});
    bundle.lots.push_back(lot);
  }
  for (const auto& [handle, share] : shares) add_segments(bundle, handle, share);
}

Router::Traffic& Router::traffic_of(Targets::Handle handle, const Target& target) {
  return traffic_
      .try_emplace(targets_.number(handle), Traffic{target.block, int(target.level), {}, {}})
      .first->second;
}

void Router::add_hits(Bundle& bundle, Targets::Handle handle, const Target& target) {
  const std::uint32_t number = targets_.number(handle);
  const Vec3l low = target.block * block_edge - Vec3l::all(block_margin);
  std::vector<Hit>& hits = traffic_of(handle, target).hits;
  for (const auto& [voxel, reflected] : bundle.returns_on(int(target.level), targets_.voxel())) {
    const Vec3l at = voxel - low;
    if (max_component(at.as<std::uint64_t>()) >= block_edge + 2 * block_margin) continue;
    Hit hit{(at - Vec3l::all(block_margin)).as<std::int8_t>()};
    hit.view = bundle.view;
    hit.reflected = int(reflected);
    const std::uint64_t key = std::uint64_t{number + 1} << 32U | std::bit_cast<std::uint32_t>(hit);
    if (std::exchange(recent_hits_[key * 0x9e3779b97f4a7c15 >> (64 - recent_bits)], key) == key)
      continue;
    hits.push_back(hit);
    held_bytes_ += sizeof(Hit);
  }
}

void Router::add_segments(const Bundle& bundle, Targets::Handle handle, float kept_share) {
  // Without a branch, which the lots would mislead.
  std::array<std::uint16_t, bundle_lines + 1> kept;
  std::size_t count = 0;
  for (std::size_t i = 0; i < bundle.lots.size(); ++i) {
    kept[count] = i;
    count += int(bundle.lots[i] < kept_share);
  }
  if (count == 0) return;
  const Target target = targets_[handle];
  const double voxel = targets_.voxel(target.level), scale = 1 / voxel;
  const Bounds block = block_with_margin(target, voxel);
  const Vec3d corner = block.grown(-block_margin * voxel).low;
  const Bounds around = target.content.grown(block_margin * voxel);
  const Bounds wanted{max(block.low, around.low), min(block.high, around.high)};
  std::vector<Segment>* segments = nullptr;
  for (const std::uint16_t i : std::span(kept).first(count)) {
    const Bundle::Prepared& line = bundle.prepared[i];
    const Stretch whole{end_margin * voxel * line.inverse_length, 1};
    if (line.way.within(target.content, whole).empty()) continue;
    const Stretch part = line.way.within(wanted, whole);
    if (part.empty()) continue;
    const auto packed = [&](double share) {
      return ((line.way.at(share) - corner) * (scale * Segment::unit)).as<std::int16_t>();
    };
    const double beyond = part.from / line.inverse_length * scale * Segment::beyond_unit;
    if (segments == nullptr) segments = &traffic_of(handle, target).segments;
    segments->push_back({packed(part.to), packed(part.from),
                         std::uint16_t(std::min<double>(beyond, UINT16_MAX)),
                         std::uint16_t(bundle.view)});
    held_bytes_ += sizeof(Segment);
  }
}

std::map<std::uint32_t, Router::Traffic> Router::take() {
  held_bytes_ = 0;
  return std::exchange(traffic_, {});
}

}  // namespace ashlar::sight
