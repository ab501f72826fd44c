#include "src/mesh/measure/distance_stats.hpp"

#include <algorithm>
#include <cmath>

namespace ashlar {
namespace {

double percentile(const std::vector<double>& sorted, double fraction) {
  const double rank = fraction * double(sorted.size() - 1);
  const auto below = std::size_t(rank);
  const double share = rank - double(below);
  // Interpolating between equal infinities would give NaN.
  if (share == 0 || sorted[below] == sorted[below + 1]) return sorted[below];
  return sorted[below] + share * (sorted[below + 1] - sorted[below]);
}

}  // namespace

DistanceStats summarize_distances(std::vector<double> distances) {
  if (distances.empty()) return {};
  std::sort(distances.begin(), distances.end());
  double sum = 0;
  double sum_of_squares = 0;
  for (const double distance : distances) {
    sum += distance;
    sum_of_squares += distance * distance;
  }
  const auto count = double(distances.size());
  return {.samples = distances.size(),
          .mean = sum / count,
          .rms = std::sqrt(sum_of_squares / count),
          .median = percentile(distances, 0.5),
          .p95 = percentile(distances, 0.95),
          .p99 = percentile(distances, 0.99),
          .max = distances.back()};
}

}  // namespace ashlar
