// Sums of plane waves: smooth relief whose known bounds let a ray find its first hit exactly.
#pragma once

#include <span>

#include "src/geometry/portable_math.hpp"
#include "src/geometry/vec3.hpp"

namespace ashlar::site {

struct Ray {
  Vec3d origin;
  Vec3d direction;  ///< Of unit length.

  [[nodiscard]] Vec3d at(double range) const { return origin + direction * range; }
};

struct Wave {
  Vec3d direction;  ///< Of unit length.
  double length;
  double amplitude;
};

/// A function of space, at one point.
struct Level {
  double value = 0;
  Vec3d gradient;
};

[[nodiscard]] inline Level sum_waves(std::span<const Wave> waves, Vec3d p) {
  Level sum;
  for (const Wave& wave : waves) {
    const Vec3d frequency = wave.direction * (1 / wave.length);
    const double turns = dot(frequency, p);
    const SinCos phase = sin_cos_turns(turns - double(std::int64_t(turns)));
    sum.value += wave.amplitude * phase.sin;
    sum.gradient += frequency * (2 * std::numbers::pi * wave.amplitude * phase.cos);
  }
  return sum;
}

/// A bound on the sum's value (order 0), slope (1) or second derivative (2) along any line.
[[nodiscard]] constexpr double bound_waves(std::span<const Wave> waves, int order) {
  double bound = 0;
  for (const Wave& wave : waves) {
    double term = wave.amplitude;
    for (int i = 0; i < order; ++i) term *= 2 * std::numbers::pi / wave.length;
    bound += term;
  }
  return bound;
}

/// A ray has arrived within so many metres: far below any noise, far above rounding.
inline constexpr double hit_tolerance = 1e-8;

/// How far a function surely stays positive, if its second derivative is at least `-bend`. Near a
/// root this is Newton's step, so it converges as fast, but it never jumps over a crest.
/// \pre value > 0 and bend > 0
[[nodiscard]] inline double safe_step(double value, double slope, double bend) {
  return (slope + std::sqrt(slope * slope + 2 * bend * value)) / bend;
}

}  // namespace ashlar::site
