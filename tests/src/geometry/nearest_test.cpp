#include "src/geometry/nearest.hpp"

#include <gtest/gtest.h>

#include <optional>

#include "src/base/random.hpp"

namespace ashlar::testing {
namespace {

TEST(Nearest, IsTheFirstOfTheLeastThatAreEligible) {
  Random random(1);
  for (int trial = 0; trial < 500; ++trial) {
    Nearest nearest;
    std::optional<std::uint32_t> expected;
    float least = 0;
    for (std::uint32_t i = 0; i < std::uint32_t(trial % 12); ++i) {
      // Few values, so that some are equal and some are zero.
      const float squared = 0.3F * float(random.below(6));
      const bool eligible = random.below(3) != 0;
      nearest.offer(i, squared, eligible);
      if (!eligible || (expected && squared >= least)) continue;
      expected = i;
      least = squared;
    }
    ASSERT_EQ(nearest.found() ? std::optional(nearest.number()) : std::nullopt, expected) << trial;
  }
}

}  // namespace
}  // namespace ashlar::testing
