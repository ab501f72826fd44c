#include "src/surface/flats.hpp"

#include <gtest/gtest.h>

#include <functional>

#include "src/geometry/local_fit.hpp"
#include "tests/support/noise.hpp"

namespace ashlar {
namespace {

constexpr Box flat_core = Box::cube(64);

/// A plane through the middle of the core, turned at random, and scanned on a grid. Lengths are in
/// voxels.
struct ScannedPlane {
  explicit ScannedPlane(std::uint64_t seed) : random(seed) {}

  /// \param height over the plane; NaN where no point is \param apart the rows and the columns
  void scan(double noise, const std::function<double(double, double)>& height,
            std::array<double, 2> apart = {0.7, 0.7}, double side = 1) {
    for (int row = -int(60 / apart[0]); row < 60 / apart[0]; ++row) {
      for (int column = -int(60 / apart[1]); column < 60 / apart[1]; ++column) {
        const double u = row * apart[0], v = column * apart[1];
        const double w = height(u, v) + noise * testing::gaussian(random);
        const Vec3d p = Vec3d::all(32) + frame.u.as<double>() * u + frame.v.as<double>() * v +
                        frame.n.as<double>() * w;
        if (std::isnan(w) || !Bounds{{}, Vec3d::all(63.99)}.contains(p)) continue;
        sums.add_point((p * subvoxel).as<int>(),
                       (frame.n * float(32767 * side)).as<std::int16_t>());
        cubes.add_point((p * (subvoxel / 4.0)).as<int>(), {});
      }
    }
  }

  [[nodiscard]] std::vector<Surfel> planes(float noise, BitGrid needed = BitGrid(flat_core)) const {
    return fit_planes(sums.finish().voxels, Below(flat_core), flat_core, Evidence::sights,
                      FlatRule{std::move(needed), cubes.finish().voxels, noise});
  }
  /// In the plane's frame.
  [[nodiscard]] Vec3f place(const Surfel& surfel) const {
    const float scale = surfel.is(Surfel::rising) ? flat_edge : 1;
    return frame.to_local(surfel.key.cell().as<float>() +
                          (surfel.from_centre() + Vec3f::all(0.5F)) * scale - Vec3f::all(32));
  }
  /// Within that distance of the middle.
  [[nodiscard]] std::vector<Surfel> within(std::vector<Surfel> surfels, float radius,
                                           bool flats) const {
    std::erase_if(surfels, [&](const Surfel& one) {
      return one.is(Surfel::rising) != flats || norm(place(one)) > radius;
    });
    return surfels;
  }

  Random random;
  Frame frame{normalized(Vec3d{testing::gaussian(random), testing::gaussian(random),
                               testing::gaussian(random)})
                  .as<float>()};
  SumsBuilder sums{64}, cubes{16};
};

double on_plane(double /*u*/, double /*v*/) { return 0; }

TEST(Flats, APlaneNeedsNoLocalPlanesAndIsKnownBetterThanItsPoints) {
  for (int seed = 0; seed < 24; ++seed) {
    const float noise = std::array{0.0F, 0.1F, 0.4F}[seed % 3];
    ScannedPlane scene(seed);
    scene.scan(noise, on_plane);
    const std::vector<Surfel> all = scene.planes(noise);
    constexpr float radius = 22;
    double area = 0;
    for (const Surfel& flat : scene.within(all, radius, true)) {
      EXPECT_LT(std::abs(scene.place(flat).z), 0.005 + 0.4 * noise) << seed;
      EXPECT_GT(dot(flat.normal(), scene.frame.n), 0.998) << seed;
      area += flat_edge * flat_edge * double(flat.area) / Surfel::area_unit;
    }
    EXPECT_NEAR(area / (std::numbers::pi * radius * radius), 1, 0.1) << seed;
    EXPECT_LT(scene.within(all, radius, false).size(), 100) << seed;
  }
}

TEST(Flats, NoneLiesOnWhatTheirLevelWouldLose) {
  const std::vector<std::function<double(double, double)>> shapes{
      [](double u, double) { return u > 0 ? 0.5 : 0; },
      [](double u, double) { return 0.1 * std::abs(u); },
      [](double u, double v) { return 0.3 * std::sin(0.4 * u) * std::sin(0.4 * v); },
      [](double u, double v) { return (u * u + v * v) / 100; },
      [](double u, double v) { return u * u + v * v < 4 ? 1 : 0; },
      [](double u, double) { return u > 0 ? NAN : 0; },
      [](double u, double) { return std::abs(u) < 2.5 ? NAN : 0; }};
  for (int seed = 0; seed < 10 * int(shapes.size()); ++seed) {
    ScannedPlane scene(seed);
    scene.scan(0.05, shapes[seed % shapes.size()]);
    const std::vector<Surfel> all = scene.planes(0.05F);
    EXPECT_TRUE(scene.within(all, 1.5F, true).empty()) << seed;
    EXPECT_GT(scene.within(all, 5, false).size(), 10) << seed;
  }
}

TEST(Flats, AThinWallAndNeededVoxelsKeepTheirPlanes) {
  for (int seed = 0; seed < 8; ++seed) {
    ScannedPlane wall(seed), plain(seed);
    wall.scan(0.05, [](double, double) { return 0.6; });
    wall.scan(
        0.05, [](double, double) { return -0.6; }, {0.7, 0.7}, -1);
    EXPECT_TRUE(wall.within(wall.planes(0.05F), 22, true).empty()) << seed;
    plain.scan(0.05, on_plane);
    EXPECT_TRUE(plain.within(plain.planes(0.05F, ~BitGrid(flat_core)), 22, true).empty()) << seed;
  }
}

TEST(Flats, ScanLinesAreLeftToCoarserLevelsButALoneStripIsNot) {
  for (int seed = 0; seed < 8; ++seed) {
    ScannedPlane lines(seed), strip(seed);
    // Pairs of lines, as where two stations overlap.
    lines.scan(0.01, [](double u, double) { return std::lround(u / 1.5 + 700) % 7 < 2 ? 0 : NAN; },
               {1.5, 0.3});
    const std::vector<Surfel> all = lines.planes(0.01F);
    EXPECT_TRUE(lines.within(all, 10, true).empty()) << seed;
    EXPECT_LT(lines.within(all, 10, false).size(), 20) << seed;
    strip.scan(0.01, [](double u, double) { return u > -1 && u < 2 ? 0 : NAN; }, {1.5, 0.3});
    EXPECT_GT(strip.within(strip.planes(0.01F), 10, false).size(), 30) << seed;
  }
}

TEST(Flats, TheyRiseTwoLevelsAndTakeTheirVoxels) {
  const Surfel flat{.key = CellKey({8, 4, 60}), .flags = Surfel::rising};
  Below next(flat_core), goal(flat_core);
  next.add_children(std::array{flat}, {64, 0, 0});
  EXPECT_EQ(next.taken.bounds(), Box::cube(2).moved({36, 2, 30}));
  goal.add_children(accept_planes({}, next, flat_core, Evidence::sights), {});
  EXPECT_EQ(goal.taken.count(), 1);
  EXPECT_FALSE(goal.covered.any());
  const std::vector<Surfel> accepted = accept_planes({}, goal, flat_core, Evidence::sights);
  ASSERT_EQ(accepted.size(), 1);
  EXPECT_TRUE(accepted[0].is_risen());
  EXPECT_EQ(accepted[0].key, CellKey({18, 1, 15}));
}

}  // namespace
}  // namespace ashlar
