#include "streaming/sight/viewpoints.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ashlar {

Viewpoints::Viewpoints(const ScanSet& scans, const StoredPoints& points)
    : has_trajectory_(!scans.empty() && !scans.front().source.options.trajectory.empty()) {
  for (std::uint32_t scan = 0; scan < std::max<std::size_t>(scans.size(), 1); ++scan) {
    first_of_scan_.push_back(fixed_.size());
    if (points.catalogue) {
      for (const Entry entry : points.catalogue->find({scan, 0, 0})) {
        const auto record = points.catalogue->read(entry);
        for (const RangeMap& map : record.range_maps) fixed_.push_back({scan, map});
      }
    }
    if (fixed_.size() == first_of_scan_.back()) fixed_.push_back({scan});
  }
  first_of_scan_.push_back(fixed_.size());
}

std::size_t Viewpoints::stations() const {
  return std::ranges::count_if(fixed_, &Fixed::has_station);
}

std::uint32_t Viewpoints::view_of(std::uint32_t scan, std::uint32_t map) const {
  scan = std::min<std::uint32_t>(scan, first_of_scan_.size() - 2);
  const auto first = fixed_.begin() + first_of_scan_[scan];
  const auto last = fixed_.begin() + first_of_scan_[scan + 1] - 1;
  const auto before = [&](const Fixed& view) { return view.map && view.map->number < map; };
  return std::partition_point(first, last, before) - fixed_.begin();
}

std::vector<Viewpoints::Origin> Viewpoints::origins(const PointLeaf& leaf) const {
  const auto scans = leaf.scans();
  const auto cells = leaf.cells();
  const auto stamps = leaf.stamps();
  const auto sights = leaf.sights();
  std::vector<Origin> origins(leaf.size());
  for (std::size_t i = 0; i < origins.size(); ++i) {
    if (const PathStamp stamp = stamps[i]; stamp.range > 0) {
      const float stretches = stamp.seconds / stretch_seconds;
      origins[i] = {std::uint32_t(fixed_.size()) + std::uint32_t(stretches),
                    stretches - std::floor(stretches),
                    leaf.position(i) + sights[i].as<double>() * (stamp.range / 32767.0)};
      continue;
    }
    origins[i].view = view_of(scans[i], cells[i].map);
    const Fixed& view = fixed_[origins[i].view];
    // A file may hold scans without a station beside those with one.
    if (view.map && view.has_station() && sights[i] != PackedDirection{})
      origins[i].scanner = view.map->pose.translation;
  }
  return origins;
}

std::string Viewpoints::name(std::uint32_t view, const ScanSet& scans) const {
  if (view >= fixed_.size()) {
    return fmt::format("{} at {:g} s", scans.front().source.options.trajectory.filename().string(),
                       double(view - fixed_.size()) * stretch_seconds);
  }
  const Fixed& one = fixed_[view];
  const std::string file = scans.at(one.scan).source.path.filename();
  const bool alone = first_of_scan_[one.scan + 1] - first_of_scan_[one.scan] == 1;
  return alone || !one.map ? file : fmt::format("{}, scan {}", file, one.map->number);
}

std::vector<AnyLayer> layers_of(const StoredPoints& points) {
  std::vector<AnyLayer> layers{points.leaves};
  if (points.catalogue) layers.push_back(*points.catalogue);
  return layers;
}

}  // namespace ashlar
