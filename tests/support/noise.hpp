#pragma once

#include <cmath>
#include <numbers>

#include "src/base/random.hpp"

namespace ashlar::testing {

/// With a mean of 0 and a standard deviation of 1.
inline double gaussian(Random& random) {
  const double radius = std::sqrt(-2 * std::log(1 - random.uniform()));
  return radius * std::cos(2 * std::numbers::pi * random.uniform());
}

}  // namespace ashlar::testing
