// Numbers that read well: 1, 2 or 5 times a power of ten.
#pragma once

#include <cmath>

namespace ashlar {

/// The greatest that is no greater. \pre x > 0
[[nodiscard]] inline double round_number_below(double x) {
  // The margin keeps a round number from being taken for the one before.
  x *= 1 + 1e-12;
  const int exponent = int(std::floor(std::log10(x)));
  const double power = std::pow(10, std::abs(exponent));
  const double leading = exponent < 0 ? x * power : x / power;
  const double digit = leading >= 5 ? 5 : leading >= 2 ? 2 : 1;
  return exponent < 0 ? digit / power : digit * power;
}

/// The least that is no less. \pre x > 0
[[nodiscard]] inline double round_number_above(double x) {
  const double below = round_number_below(x);
  return below >= x * (1 - 1e-12) ? below : round_number_below(2.6 * below);
}

}  // namespace ashlar
