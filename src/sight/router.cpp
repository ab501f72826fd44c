#include "src/sight/router.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "src/base/random.hpp"

namespace ashlar::sight {
namespace {

/// Lines that were measured one after the other lie together, and are routed together.
constexpr std::size_t bundle_lines = 256;
constexpr int recent_bits = 15;

std::vector<Bounds> with_margins(std::span<const Target> targets, double voxel) {
  std::vector<Bounds> boxes;
  boxes.reserve(targets.size());
  for (const Target& target : targets)
    boxes.push_back(target.content.grown(block_margin * std::ldexp(voxel, target.level)));
  return boxes;
}

/// From 0 to 1, and the same for a point whatever its place in the input.
double lot_of(Vec3d point) {
  const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(x); };
  return Random(bits(point.x) ^ std::rotl(bits(point.y), 21) ^ std::rotl(bits(point.z), 42))
      .uniform();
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

Targets::Targets(std::vector<Target> all, double voxel)
    : all_(std::move(all)), voxel_(voxel), tree_(with_margins(all_, voxel)) {}

double Targets::voxel(const Target& target) const { return std::ldexp(voxel_, target.level); }

struct Router::Prepared {
  Way way;  ///< From the point back to the scanner.
  double length, lot;
  bool reflected;
  bool believed;  ///< Its return may lie on a surface.
};

Router::Router(const Targets& targets, const RoutingOptions& options)
    : targets_(targets), options_(options), recent_hits_(std::size_t{1} << recent_bits) {}

void Router::add(std::vector<Line> lines) {
  if (lines.empty()) return;
  if (!std::ranges::is_sorted(lines, {}, &Line::view))
    std::ranges::stable_sort(lines, {}, &Line::view);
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
  const unsigned view = lines[0].view % view_count;
  Bounds points, scanners;
  for (const Line& line : lines) {
    points.add(line.point);
    scanners.add(line.scanner);
  }
  std::vector<Prepared> prepared;
  prepared.reserve(lines.size());
  for (const Line& line : lines) {
    const Vec3d back = line.scanner - line.point;
    prepared.push_back({{line.point, back}, norm(back), lot_of(line.point), false, !options_.hits});
  }
  // What glass, paint and puddles reflect lands anywhere, mostly where there is no surface.
  targets_.tree().for_each_where(
      [&](const Bounds& box) { return options_.hits && box.overlaps(points); },
      [&](std::uint32_t number) {
        for (std::size_t i = 0; i < lines.size(); ++i)
          prepared[i].believed |= targets_[number].content.contains(lines[i].point);
      });
  for (const Mirror& mirror : options_.mirrors) {
    if ((mirror.views >> view & 1U) == 0 || sweep(scanners, points, mirror.bounds).empty())
      continue;
    for (std::size_t i = 0; i < lines.size(); ++i)
      prepared[i].reflected = prepared[i].reflected || is_reflected(lines[i], mirror);
  }
  targets_.tree().for_each_where(
      [&](const Bounds& box) { return !sweep(scanners, points, box).empty(); },
      [&](std::uint32_t number) {
        const Target& target = targets_[number];
        const double voxel = targets_.voxel(target);
        const Bounds block = block_with_margin(target, voxel);
        if (options_.hits && block.overlaps(points)) add_hits(prepared, view, number);
        // Lines draw together towards their scanner.
        const double spread = sweep(scanners, points, block).to / voxel;
        add_segments(prepared, view, number, options_.density * area * spread * spread);
      });
}

void Router::add_hits(std::span<const Prepared> lines, unsigned view, std::uint32_t number) {
  const Target& target = targets_[number];
  const double voxel = targets_.voxel(target), scale = 1 / voxel;
  const Vec3d low = block_with_margin(target, voxel).low;
  const Bounds wanted{{}, Vec3d::all(block_edge + 2 * block_margin - 1e-6)};
  std::vector<Hit>& hits = traffic_[number].hits;
  for (const Prepared& line : lines) {
    const Vec3d at = (line.way.at(0) - low) * scale;
    if (!wanted.contains(at)) continue;
    Hit hit{(at.as<int>() - Vec3i::all(block_margin)).as<std::int8_t>()};
    hit.view = view;
    hit.reflected = int(line.reflected);
    const std::uint64_t key = std::uint64_t{number + 1} << 32U | std::bit_cast<std::uint32_t>(hit);
    if (std::exchange(recent_hits_[key * 0x9e3779b97f4a7c15 >> (64 - recent_bits)], key) == key)
      continue;
    hits.push_back(hit);
    held_bytes_ += sizeof(Hit);
  }
}

void Router::add_segments(std::span<const Prepared> lines, unsigned view, std::uint32_t number,
                          double kept_share) {
  const Target& target = targets_[number];
  const double voxel = targets_.voxel(target), scale = 1 / voxel;
  const Bounds block = block_with_margin(target, voxel);
  const Vec3d corner = block.grown(-block_margin * voxel).low;
  const Bounds around = target.content.grown(block_margin * voxel);
  const Bounds wanted{max(block.low, around.low), min(block.high, around.high)};
  std::vector<Segment>* segments = nullptr;
  for (const Prepared& line : lines) {
    if (line.lot >= kept_share || line.reflected || !line.believed) continue;
    const Stretch whole{end_margin * voxel / line.length, 1};
    if (line.way.within(target.content, whole).empty()) continue;
    const Stretch part = line.way.within(wanted, whole);
    if (part.empty()) continue;
    const auto packed = [&](double share) {
      return ((line.way.at(share) - corner) * (scale * Segment::unit)).as<std::int16_t>();
    };
    const double beyond = part.from * line.length * scale * Segment::beyond_unit;
    if (segments == nullptr) segments = &traffic_[number].segments;
    segments->push_back({packed(part.to), packed(part.from),
                         std::uint16_t(std::min<double>(beyond, UINT16_MAX)), std::uint16_t(view)});
    held_bytes_ += sizeof(Segment);
  }
}

std::map<std::uint32_t, Router::Traffic> Router::take() {
  held_bytes_ = 0;
  return std::exchange(traffic_, {});
}

}  // namespace ashlar::sight
