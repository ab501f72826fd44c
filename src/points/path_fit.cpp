#include "src/points/path_fit.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ashlar {
namespace {

/// Metres. Few scanners on a vehicle or a boat reach farther.
constexpr double longest_ground_range = 1'000;
/// Metres. No scanner reaches farther, unless it looks down from orbit.
constexpr double longest_level_range = 20'000;
/// A range of so many times the scanner's height above the point is a level one, within 6 degrees.
constexpr double level_range_per_height = 10;
/// An aircraft's swath ends nearer to its track than so many times its height: 63 degrees.
constexpr double widest_swath_per_height = 2;
/// A path that is so many times nearer with x and y exchanged is hardly so by chance.
constexpr double telling_swap_gain = 5;

template <class Measure>
double median_over(std::span<const Sighting> sightings, const Measure& measure) {
  std::vector<double> values;
  for (const Sighting& sighting : sightings) values.push_back(measure(sighting));
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

/// Whether a range is too long for the height from which it was measured. Where the unit is
/// unknown, and may be the millimetre, it must also be long beside the size of the scan.
bool is_level_range(double range, double height, double size, std::optional<double> metres) {
  return range > level_range_per_height * std::max(height, metres ? 0 : size);
}

}  // namespace

PathFit judge_path(std::span<const Sighting> sightings, std::optional<double> metres) {
  const auto median = [&](const auto& measure) { return median_over(sightings, measure); };
  const double range = median([](const Sighting& s) { return norm(s.scanner - s.point); });
  const double height = median([](const Sighting& s) { return s.scanner.z - s.point.z; });
  const double beside = median([](const Sighting& s) {
    return std::hypot(s.scanner.x - s.point.x, s.scanner.y - s.point.y);
  });
  const double beside_if_swapped = median([](const Sighting& s) {
    return std::hypot(s.scanner.y - s.point.x, s.scanner.x - s.point.y);
  });
  Vec3d middle;
  for (int axis = 0; axis < 3; ++axis)
    middle[axis] = median([&](const Sighting& s) { return s.point[axis]; });
  // Half of the points of an even strip lie within a quarter of its length from its middle.
  const double size = 4 * median([&](const Sighting& s) { return norm(s.point - middle); });

  const bool swapped =
      beside > telling_swap_gain * beside_if_swapped && beside > widest_swath_per_height * height;
  const bool level = is_level_range(range, height, size, metres);
  const bool far = range * metres.value_or(1) > longest_ground_range;
  const bool impossible =
      (swapped && far) || (level && range * metres.value_or(1) > longest_level_range);
  return {impossible                  ? PathFit::Verdict::impossible
          : swapped || (level && far) ? PathFit::Verdict::doubtful
                                      : PathFit::Verdict::plausible,
          range, swapped};
}

PathFit judge_path(const Bounds& points, const Bounds& path, std::optional<double> metres) {
  const double range = norm(max(max(points.low - path.high, path.low - points.high), Vec3d{}));
  const bool impossible =
      is_level_range(range, path.high.z - points.low.z, norm(points.size()), metres) &&
      range * metres.value_or(1) > longest_level_range;
  return {impossible ? PathFit::Verdict::impossible : PathFit::Verdict::plausible, range};
}

}  // namespace ashlar
