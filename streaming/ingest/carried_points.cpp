#include "streaming/ingest/carried_points.hpp"

#include <algorithm>
#include <map>

#include "streaming/ingest/shape.hpp"

namespace ashlar {

std::vector<std::uint32_t> match_scans(const ScanSet& scans, const ScanSet& stored) {
  std::multimap<std::uint64_t, std::uint32_t> unmatched;
  for (std::uint32_t i = 0; i < scans.size(); ++i)
    unmatched.emplace(fingerprint_of({scans[i]}).value(), i);
  std::vector<std::uint32_t> numbers(stored.size(), removed_scan);
  for (std::size_t i = 0; i < stored.size(); ++i) {
    const auto [same, end] = unmatched.equal_range(fingerprint_of({stored[i]}).value());
    if (same == end) continue;
    numbers[i] = same->second;
    unmatched.erase(same);
  }
  return numbers;
}

std::optional<CarriedPoints> find_carried(const ScanSet& scans, const ScanSet& stored,
                                          const StoredPoints& points) {
  const auto whole = [](const AnyLayer& layer) {
    return StageFolder(layer.folder()).sealed() && !layer.dropped();
  };
  if (!points.catalogue || !whole(points.leaves) || !whole(*points.catalogue)) return std::nullopt;
  const CatalogueLayer& catalogue = *points.catalogue;
  if (catalogue.entries().size() != stored.size() ||
      catalogue.read(catalogue.entries().front()).counts.empty())
    return std::nullopt;
  CarriedPoints found{points.leaves, catalogue, match_scans(scans, stored),
                      std::vector<bool>(scans.size())};
  for (const std::uint32_t number : found.numbers) {
    if (number != removed_scan) found.carried[number] = true;
  }
  if (std::count(found.carried.begin(), found.carried.end(), true) == 0) return std::nullopt;
  return found;
}

Tasks<LeafLayer> plan_carrying(const CarriedPoints& points, std::uint64_t run, std::size_t fields) {
  const auto job = [&points, run, fields](Entries leaves, std::size_t, Output<LeafLayer>& output) {
    PointBuffer buffer(leaf_capacity, fields);
    for (const Entry entry : leaves) {
      output.stop_point();
      buffer.add(points.leaves.read(entry), entry.info.bounds, ColourRange::bits_8, points.numbers);
      buffer.write_leaves(output.task().shard(), run, entry.info.key.part);
    }
  };
  Tasks<LeafLayer> tasks = leaf_tasks<LeafLayer>(points.leaves, 0, job);
  for (Task& task : tasks.all) task.memory_bytes = memory_to_merge(leaf_capacity, fields + 1);
  return tasks;
}

}  // namespace ashlar
