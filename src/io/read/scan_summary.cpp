#include "src/io/read/scan_summary.hpp"

#include <algorithm>

namespace ashlar {
namespace {

template <class T>
bool any_known(const std::vector<T>& values) {
  return std::ranges::any_of(values, [](const T& value) { return value != T{}; });
}

}  // namespace

ScanSummary summarize_scan(const ScanSource& source) {
  constexpr std::size_t batch_points = 8192;
  const std::unique_ptr<ScanReader> reader = open_scan(source);
  ScanSummary summary;
  for (PointBatch batch; reader->read(batch, batch_points);) {
    summary.points += batch.size();
    Bounds bounds;
    for (const Vec3d& position : batch.positions) bounds.add(position);
    summary.bounds.add(bounds);
    summary.normals = summary.normals || any_known(batch.normals);
    summary.colours = summary.colours || std::ranges::any_of(batch.colours, is_colour);
    summary.sights = summary.sights || any_known(batch.sights);
  }
  summary.non_finite = reader->non_finite();
  summary.range_maps = reader->range_maps().size();
  summary.remark = reader->remark();
  return summary;
}

}  // namespace ashlar
