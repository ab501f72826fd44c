#include <gtest/gtest.h>

#include <numbers>

#include "src/base/external_sort.hpp"
#include "src/base/paged_array.hpp"
#include "src/base/random.hpp"
#include "src/base/round_number.hpp"
#include "src/mesh/measure/nearest_faces.hpp"
#include "src/products/polylines.hpp"
#include "src/products/projection.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

double between(Random& random, double low, double high) {
  return low + (high - low) * double(random.below(1 << 30)) / (1 << 30);
}

TEST(RoundNumbers, TheyBracketAnyNumberAndKeepTheirOwn) {
  for (const double round : {0.001, 0.002, 0.05, 0.1, 1.0, 20.0, 5e7}) {
    EXPECT_EQ(round_number_below(round), round);
    EXPECT_EQ(round_number_above(round), round);
    EXPECT_EQ(round_number_below(1.9 * round), round);
    EXPECT_EQ(round_number_above(0.51 * round), round);
  }
}

TEST(OutOfCore, ASortAndAnArrayEqualThoseInMemory) {
  const testing::TempFolder folder;
  Random random(1);
  std::vector<std::uint64_t> all, drained;
  ExternalSort<std::uint64_t> sorted(folder.path(), 100'000);
  PagedArray<std::uint64_t> paged(folder.path());
  for (int i = 0; i < 600'000; ++i) {
    sorted.push(all.emplace_back(random.below(1 << 20)));
    paged.push_back(all.back());
  }
  for (int i = 0; i < 5000; ++i) {
    const std::size_t at = random.below(all.size());
    ASSERT_EQ(paged.change(at)++, all[at]);
    ASSERT_EQ(paged.change(at)--, all[at] + 1);
  }
  std::move(sorted).drain([&](std::uint64_t value) { drained.push_back(value); });
  std::ranges::sort(all);
  EXPECT_EQ(drained, all);
}

TEST(ScanConversion, AFanOfSliversLeavesNoPixelOut) {
  Random random(2);
  for (int trial = 0; trial < 50; ++trial) {
    // Half have their middle on a pixel, so that edges run exactly through others.
    const Vec3d middle = trial % 2 == 0 ? Vec3d{20, 20, 0}
                                        : Vec3d{between(random, 0, 40), between(random, 0, 40), 0};
    const int sides = 8 * (1 + trial);
    const auto rim = [&](int i) {
      const double angle = 2 * std::numbers::pi * (i % sides) / sides;
      return middle + Vec3d{std::cos(angle), std::sin(angle), 0} * 100;
    };
    std::vector<int> hits(40 * 40);
    for (int i = 0; i < sides; ++i) {
      const TriangleCorners t{middle, rim(i), rim(i + 1)};
      for_each_pixel(t, 40, 40, [&](std::int64_t x, std::int64_t y, Vec3d shares) {
        ++hits[y * 40 + x];
        ASSERT_NEAR(dot(shares, {t[0].x, t[1].x, t[2].x}), double(x), 1e-9);
      });
    }
    EXPECT_EQ(std::ranges::count(hits, 0), 0) << trial;
  }
}

TEST(Polylines, RingsComeOutWholeAndWithinTheToleranceWhateverTheBatch) {
  constexpr int rings = 5, steps = 2000;
  constexpr double tolerance = 0.002;
  Random random(3);
  std::vector<std::array<PlanePoint, 2>> segments;
  for (int ring = 1; ring <= rings; ++ring) {
    const auto at = [&](int i) {
      const double angle = 2 * std::numbers::pi * (i % steps) / steps;
      return PlanePoint{ring * std::cos(angle), ring * std::sin(angle)};
    };
    for (int i = 0; i < steps; ++i)
      segments.push_back(random.below(2) == 0 ? std::array{at(i), at(i + 1)}
                                              : std::array{at(i + 1), at(i)});
  }
  std::ranges::sort(segments);
  for (const std::size_t batch : {700, 100'000}) {
    std::vector<Polyline> lines;
    LineJoiner joiner(
        tolerance, [&](const Polyline& line) { lines.push_back(line); }, batch);
    for (const auto& [from, to] : segments) joiner.add(from, to);
    joiner.finish();
    ASSERT_EQ(lines.size(), rings);
    for (const Polyline& line : lines) {
      EXPECT_EQ(line.front(), line.back());
      EXPECT_LT(line.size(), steps / 8);
      for (std::size_t i = 1; i < line.size(); ++i) {
        EXPECT_NEAR(std::hypot(line[i][0] + line[i - 1][0], line[i][1] + line[i - 1][1]) / 2,
                    std::hypot(line[0][0], line[0][1]), 1.01 * tolerance);
      }
    }
  }
}

TEST(NearestFaces, TheSignIsRightAroundTheEdgesOfASharpWedge) {
  const testing::TempFolder folder;
  const std::array<Vec3d, 4> v{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0.2, 0.2, 0.1}}};
  const std::array<TriangleCorners, 4> faces{
      {{v[0], v[2], v[1]}, {v[0], v[1], v[3]}, {v[1], v[2], v[3]}, {v[2], v[0], v[3]}}};
  const NearestFaces mesh([&](const auto& visit) { std::ranges::for_each(faces, visit); },
                          plan_workspace(96 << 20, folder.path()));
  Random random(4);
  int inside = 0, wrong = 0, all = 0;
  mesh.measure(
      [&](const ProbeVisitor& visit) {
        for (int i = 0; i < 20'000; ++i)
          visit({{between(random, -0.3, 1.3), between(random, -0.3, 1.3),
                  between(random, -0.2, 0.2)}});
      },
      [&](const Probe& probe) {
        const bool within = std::ranges::all_of(faces, [&](const TriangleCorners& t) {
          return dot(probe.position - t[0], cross(t[1] - t[0], t[2] - t[0])) < 0;
        });
        wrong += int((probe.distance < 0) != within);
        inside += int(within);
        ++all;
      });
  EXPECT_EQ(all, 20'000);
  EXPECT_EQ(wrong, 0);
  EXPECT_GT(inside, 100);
}

}  // namespace
}  // namespace ashlar
