#include "src/points/quantum.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ashlar {
namespace {

/// In steps. The gaps between unrounded values are longer and shorter by any amount.
constexpr double most_remainder = 0.1;
/// Longer gaps tell little, since the step is known only to the points' error.
constexpr double longest_telling_gap = 3.5;
/// Fewer values on an axis are as likely those of exact planes.
constexpr std::size_t fewest_gaps = 3;

double quantum_along(std::span<const Vec3d> points, int axis, double error) {
  std::vector<double> values, gaps;
  values.reserve(points.size());
  for (const Vec3d p : points) values.push_back(p[axis]);
  std::ranges::sort(values);
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (values[i] - values[i - 1] > error) gaps.push_back(values[i] - values[i - 1]);
  }
  if (gaps.empty()) return 0;
  const double step = std::ranges::min(gaps);
  std::erase_if(gaps, [&](double gap) { return gap > longest_telling_gap * step; });
  const bool whole = std::ranges::all_of(gaps, [&](double gap) {
    return std::abs(std::remainder(gap, step)) < most_remainder * step;
  });
  return whole && gaps.size() >= fewest_gaps && error < most_remainder * step ? step : 0;
}

}  // namespace

double find_quantum(std::span<const Vec3d> points, double error) {
  double least = INFINITY;
  for (int axis = 0; axis < 3 && least > 0; ++axis)
    least = std::min(least, quantum_along(points, axis, error));
  return least;
}

}  // namespace ashlar
