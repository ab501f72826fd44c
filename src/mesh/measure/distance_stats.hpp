// The summary by which a mesh is judged against points.
#pragma once

#include <cstdint>
#include <vector>

namespace ashlar {

/// In the data's unit; all zero without samples.
struct DistanceStats {
  std::uint64_t samples = 0;
  double mean = 0;
  double rms = 0;
  double median = 0;
  double p95 = 0;
  double p99 = 0;
  double max = 0;
};

/// Percentiles interpolate linearly between ranks. No bit of the result depends on the order.
/// \pre no distance is NaN
[[nodiscard]] DistanceStats summarize_distances(std::vector<double> distances);

}  // namespace ashlar
