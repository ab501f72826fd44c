#include "src/surface/star.hpp"

#include <gtest/gtest.h>

#include <numbers>
#include <vector>

#include "src/base/random.hpp"

namespace ashlar {
namespace {

float shape_of(Vec3f a, Vec3f b) {
  return 3.4641F * norm(cross(a, b)) / (dot(a, a) + dot(b, b) + dot(a - b, a - b) + 1e-20F);
}

/// One face at a time.
float scalar_step(const std::vector<Vec3f>& spokes, std::size_t faces, std::size_t along) {
  const auto next = [&](std::size_t i) { return (i + 1) % spokes.size(); };
  float thinnest = Star::thinnest_shape, step = 0;
  for (std::size_t i = 0; i < faces; ++i)
    thinnest = std::min(thinnest, shape_of(spokes[i], spokes[next(i)]));
  for (std::size_t i = 0; i < faces; ++i) {
    if (i == along || next(i) == along) continue;
    const Vec3f a = spokes[i] - spokes[along], b = spokes[next(i)] - spokes[along];
    const Vec3f before = cross(spokes[i], spokes[next(i)]), after = cross(a, b);
    if (norm(after) == 0 || dot(after, before) < Star::most_turn * norm(before) * norm(after) ||
        shape_of(a, b) < thinnest)
      return INFINITY;
    step =
        std::max(step, std::abs(dot(before, spokes[along])) / std::max(norm(before), norm(after)));
  }
  return step;
}

TEST(Star, EqualsTheScalarFormulasForEveryNumberOfSpokes) {
  Random random(1);
  int possible = 0, impossible = 0;
  for (std::size_t trial = 0; trial < 1400; ++trial) {
    const bool open = random.below(2) == 0;
    std::vector<Vec3f> spokes(3 + trial % (Star::most_spokes - 2));
    const std::size_t faces = spokes.size() - std::size_t(open);
    const double roughness = random.uniform() * random.uniform();
    for (std::size_t i = 0; i < spokes.size(); ++i) {
      const double angle =
          2 * std::numbers::pi * (double(i) + random.uniform() / 2) / double(spokes.size());
      spokes[i] = (Vec3d{std::cos(angle), std::sin(angle), roughness * random.uniform()} *
                   (1 + roughness * random.uniform()))
                      .as<float>();
    }
    const Star star(spokes.size(), open, [&](std::size_t i) { return spokes[i]; });
    std::size_t visited = 0;
    star.for_each_spoke_under(0, INFINITY, [&](std::size_t along, float length, float swept) {
      float wanted = 0;
      for (std::size_t i = 0; i < faces; ++i)
        wanted += std::abs(dot(cross(spokes[i], spokes[(i + 1) % spokes.size()]), spokes[along]));
      EXPECT_EQ(along, visited++);
      EXPECT_EQ(length, norm(spokes[along]));
      EXPECT_EQ(swept, wanted);
      EXPECT_EQ(star.step_along(along), scalar_step(spokes, faces, along));
      ++(std::isinf(star.step_along(along)) ? impossible : possible);
    });
    ASSERT_EQ(visited, spokes.size());
  }
  EXPECT_GT(possible, 1000);
  EXPECT_GT(impossible, 1000);
}

}  // namespace
}  // namespace ashlar
