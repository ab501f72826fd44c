// Trigonometry and logarithm from basic arithmetic alone. The C library's differ in the last bit
// between versions and processors, which would change a result's bytes.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace ashlar {

/// An angle in units of 2^-64 turns, so that its whole multiples wrap without rounding.
using Angle = std::uint64_t;
inline constexpr double radians_per_angle_unit = 2 * std::numbers::pi * 0x1p-64;

struct SinCos {
  double sin;
  double cos;
};

inline constexpr auto sin_cos_table = [] {
  std::array<SinCos, 1024> table{};
  for (int i = 0; i < 256; ++i) {
    const double x = i * (std::numbers::pi / 512);
    double sin = 1;
    double cos = 1;
    for (int k = 24; k > 0; k -= 2) {
      sin = 1 - sin * x * x / (k * (k + 1));
      cos = 1 - cos * x * x / (k * (k - 1));
    }
    sin *= x;
    table[i] = {sin, cos};
    table[i + 256] = {cos, -sin};
    table[i + 512] = {-sin, -cos};
    table[i + 768] = {-cos, sin};
  }
  return table;
}();

/// Within 1e-15 of the true values.
[[nodiscard]] inline SinCos sin_cos(Angle angle) {
  const SinCos coarse = sin_cos_table[angle >> 54];
  const double x = double(std::int64_t(angle & ((Angle{1} << 54) - 1))) * radians_per_angle_unit;
  const double xx = x * x;
  const double sin = x * (1 - xx * (1.0 / 6 - xx * (1.0 / 120)));
  const double cos = 1 - xx * (0.5 - xx * (1.0 / 24));
  return {coarse.sin * cos + coarse.cos * sin, coarse.cos * cos - coarse.sin * sin};
}

/// \pre |turns| < 128
[[nodiscard]] inline SinCos sin_cos_turns(double turns) {
  return sin_cos(Angle(std::int64_t(turns * 0x1p56)) << 8U);
}

/// Within 1e-9.
[[nodiscard]] inline double portable_atan2(double y, double x) {
  constexpr double pi = std::numbers::pi;
  const auto [least, most] = std::minmax({std::abs(x), std::abs(y)});
  if (!(most > 0)) return 0;
  // Measured from the nearest of 0 and 45 degrees, the series is short.
  const bool steep = least > 0.4142 * most;
  const double t = steep ? (least - most) / (least + most) : least / most;
  double series = 0;
  for (int k = 19; k > 0; k -= 2) series = 1.0 / k - t * t * series;
  double angle = t * series + (steep ? pi / 4 : 0);
  if (std::abs(y) > std::abs(x)) angle = pi / 2 - angle;
  if (x < 0) angle = pi - angle;
  return y < 0 ? -angle : angle;
}

/// The natural logarithm, within 1e-10.
/// \pre x is positive, finite and not subnormal
[[nodiscard]] inline double portable_log(double x) {
  // Splits x into 2^exponent times a factor between sqrt(1/2) and sqrt(2), where the series of
  // 2 artanh((factor - 1) / (factor + 1)) is short.
  const auto bits = std::bit_cast<std::int64_t>(x);
  const std::int64_t exponent = (bits - std::bit_cast<std::int64_t>(std::numbers::sqrt2 / 2)) >> 52;
  const auto factor = std::bit_cast<double>(bits - (exponent << 52));
  const double t = (factor - 1) / (factor + 1);
  const double tt = t * t;
  const double series =
      1 + tt * (1.0 / 3 + tt * (1.0 / 5 + tt * (1.0 / 7 + tt * (1.0 / 9 + tt * (1.0 / 11)))));
  return double(exponent) * std::numbers::ln2 + 2 * t * series;
}

/// Within 1e-9 of its value. \pre |x| < 30
[[nodiscard]] inline double portable_exp(double x) {
  const double y = x / 1024;
  double power = 1 + y * (1 + y / 2 * (1 + y / 3 * (1 + y / 4 * (1 + y / 5 * (1 + y / 6)))));
  for (int i = 0; i < 10; ++i) power *= power;
  return power;
}

}  // namespace ashlar
