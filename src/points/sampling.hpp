// Measures how a surface was sampled, from the points alone.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// The sizes of neighbourhood among which the best for a local fit is sought.
inline constexpr std::array<int, 10> fit_sizes{16, 23, 32, 45, 64, 90, 128, 180, 256, 400};

/// What the neighbourhood of one point looks like. Lengths are in world units.
struct Probe {
  double spacing = 0;  ///< The square root of the area per point.
  double noise = 0;    ///< The standard deviation about a local quadric.
  double width = 0;  ///< The second spread over the first: near 0 on a curve, near 1 on a surface.
  Vec3d normal;      ///< Of either sign.
  /// How far from the point a fit passes that has not seen it, for each of `fit_sizes`.
  std::array<float, fit_sizes.size()> misses{};
};

inline constexpr std::size_t least_probe_points = 12;

/// Probes around `count` of the points. Coincident points count once.
/// \return nothing if under `least_probe_points` are distinct
[[nodiscard]] std::vector<Probe> probe_sampling(std::vector<Vec3d> points, std::size_t count);

/// The radius at which local fits predict points best: wide enough to average the noise, and narrow
/// enough to follow the detail. \param spacing, noise typical of the probes
[[nodiscard]] double best_fit_radius(std::span<const Probe> probes, double spacing, double noise);

/// The share of their convex outline that the points cover densely, seen along their thinnest axis.
/// \pre !points.empty()
[[nodiscard]] double outline_coverage(std::span<const Vec3d> points);

/// The value below which `fraction` of the total weight lies. \pre !values.empty()
[[nodiscard]] double weighted_quantile(std::vector<std::pair<double, double>> values_and_weights,
                                       double fraction);

}  // namespace ashlar
