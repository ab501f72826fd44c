#include "src/synth/synthetic_scan.hpp"

#include <gtest/gtest.h>

#include "src/base/error.hpp"
#include "src/geometry/portable_math.hpp"
#include "src/io/read/scan_reader.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

using testing::TempFolder;

PointBatch draw(const SynthOptions& options) {
  PointBatch batch;
  SyntheticScan(options).read(batch, options.points);
  return batch;
}

template <class Predicate>
double share(const PointBatch& batch, const Predicate& holds) {
  return double(std::ranges::count_if(batch.positions, holds)) / double(batch.size());
}

TEST(PortableMath, AgreesWithTheStandardLibrary) {
  Random random(1);
  for (int trial = 0; trial < 10'000; ++trial) {
    const Angle angle = random.bits();
    ASSERT_NEAR(sin_cos(angle).sin, std::sin(double(angle) * radians_per_angle_unit), 2e-15);
    ASSERT_NEAR(sin_cos(angle).cos, std::cos(double(angle) * radians_per_angle_unit), 2e-15);
    const double x = std::exp(80 * random.uniform() - 40);
    ASSERT_NEAR(portable_log(x), std::log(x), 1e-10);
  }
}

TEST(SyntheticScan, AStepAlongTheNormalIsThatFarFromTheShape) {
  for (const char* shape : {"sphere", "torus"}) {
    const SynthOptions options{.shape = shape, .points = 500, .normals = true, .offset = {5, 6, 7}};
    const PointBatch batch = draw(options);
    for (std::size_t i = 0; i < batch.size(); ++i) {
      for (const double step : {0.0, 0.001, -0.005}) {
        const Vec3d p = batch.positions[i] + batch.normals[i].as<double>() * step;
        ASSERT_NEAR(distance_to_shape(options, p), std::abs(step), 1e-8) << shape;
      }
    }
  }
}

TEST(SyntheticScan, TorusIsUniformByAreaWithOutwardNormals) {
  // By the divergence theorem the normals of any closed surface average to zero over its area, and
  // p.n averages to three times its volume over its area.
  const PointBatch smooth = draw({.points = 200'000, .normals = true, .relief = 0});
  double flux = 0;
  for (std::size_t i = 0; i < smooth.size(); ++i) {
    flux += dot(smooth.positions[i], smooth.normals[i].as<double>());
  }
  EXPECT_NEAR(flux / double(smooth.size()), 1.5 * 0.35, 0.005);

  // It also makes x n_x, y n_y and z n_z average alike, however rough the surface.
  const PointBatch rough = draw({.points = 400'000, .normals = true, .relief = 0.05});
  double difference = 0;
  for (std::size_t i = 0; i < rough.size(); ++i) {
    const Vec3d p = rough.positions[i];
    difference += p.x * rough.normals[i].x - p.z * rough.normals[i].z;
  }
  EXPECT_NEAR(difference / double(rough.size()), 0, 0.003);
}

TEST(SyntheticScan, NoiseIsGaussianWithTheGivenDeviation) {
  const PointBatch batch = draw({.shape = "sphere", .points = 100'000, .noise = 0.001});
  EXPECT_NEAR(share(batch, [](Vec3d p) { return std::abs(norm(p) - 1) < 0.001; }), 0.6827, 0.005);
  EXPECT_NEAR(share(batch, [](Vec3d p) { return std::abs(norm(p) - 1) < 0.002; }), 0.9545, 0.003);
}

TEST(SyntheticScan, OutliersAreCountedExactlyAndMixedIn) {
  PointBatch batch = draw({.shape = "sphere", .points = 50'000, .outliers = 0.1});
  const auto is_outlier = [](Vec3d p) { return std::abs(norm(p) - 1) > 1e-12; };
  EXPECT_EQ(share(batch, is_outlier), 0.1);
  Bounds box;
  for (const Vec3d p : batch.positions) box.add(p);
  EXPECT_LT(norm(box.high - Vec3d::all(1.2)) + norm(box.low + Vec3d::all(1.2)), 0.01);
  batch.positions.resize(10'000);
  EXPECT_NEAR(share(batch, is_outlier), 0.1, 0.01);
}

TEST(SyntheticScan, AHoleRemovesItsCap) {
  // A ball of radius r takes a cap of height r^2 / 2 from the unit sphere, which moves the
  // centroid of the rest by half as much.
  const PointBatch batch =
      draw({.shape = "sphere", .points = 50'000, .holes = 1, .hole_radius = 1});
  Vec3d sum;
  for (const Vec3d p : batch.positions) sum += p;
  EXPECT_NEAR(norm(sum) / double(batch.size()), 0.25, 0.01);
  EXPECT_EQ(share(batch, [&](Vec3d p) { return norm(p + normalized(sum)) < 0.95; }), 0);
}

TEST(SyntheticScan, DensityFallsByTheGivenRatio) {
  const PointBatch batch = draw({.shape = "sphere", .points = 200'000, .uneven = 10});
  const double dense = share(batch, [](Vec3d p) { return p.x < -0.8; });
  const double sparse = share(batch, [](Vec3d p) { return p.x > 0.8; });
  EXPECT_NEAR(dense / sparse, std::pow(10, 0.9), 0.3);
}

TEST(SyntheticScan, MeshFacesAreSampledByArea) {
  const TempFolder folder;
  write_text_file(
      folder / "two.off",
      "OFF\n6 3 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 1\n0 1 1\n3 0 2 1\n3 0 0 4\n3 3 4 5\n");
  const PointBatch batch = draw({.shape = folder / "two.off", .points = 50'000, .normals = true});
  EXPECT_NEAR(share(batch, [](Vec3d p) { return p.z == 0 && p.x + p.y <= 1; }), 0.25, 0.01);
  EXPECT_NEAR(share(batch, [](Vec3d p) { return p.y > 0.5; }), 0.25, 0.01);
  for (std::size_t i = 0; i < batch.size(); ++i) {
    ASSERT_EQ(batch.normals[i].z, 2 * batch.positions[i].z - 1);
  }
  write_text_file(folder / "flat.off", "OFF\n3 1 0\n0 0 0\n1 0 0\n2 0 0\n3 0 1 2\n");
  EXPECT_THROW(draw({.shape = folder / "flat.off"}), InputError);
}

TEST(SyntheticScan, PositionsDependOnTheSeedAndNotOnNormalsBatchesOrMachine) {
  SynthOptions options{.points = 1000, .noise = 0.01, .outliers = 0.1, .holes = 3, .uneven = 4};
  const std::vector<Vec3d> whole = draw(options).positions;
  EXPECT_EQ(whole.back(),
            (Vec3d{0x1.da59a912fc635p-1, -0x1.fb775ba6588b3p-1, 0x1.2c3aa4c768168p-5}));

  options.normals = true;
  SyntheticScan scan(options);
  std::vector<Vec3d> pieces;
  for (PointBatch batch; scan.read(batch, 7);) {
    pieces.insert(pieces.end(), batch.positions.begin(), batch.positions.end());
  }
  EXPECT_EQ(pieces, whole);
  options.seed = 2;
  EXPECT_NE(draw(options).positions, whole);
}

TEST(SyntheticScan, FilesKeepThePointsEvenAtSurveyCoordinates) {
  const TempFolder folder;
  for (const char* name : {"scan.ply", "scan.xyz"}) {
    for (const Vec3d offset : {Vec3d{}, Vec3d{5e5, 5e6, 300}}) {
      const SynthOptions options{.points = 20'000, .normals = true, .offset = offset};
      write_synthetic_scan(options, folder / name);
      const PointBatch expected = draw(options);
      const auto reader = open_scan({folder / name, {}, {}});
      std::size_t at = 0;
      for (PointBatch batch; reader->read(batch, 4096);) {
        ASSERT_EQ(batch.normals.size(), batch.size()) << name;
        for (std::size_t i = 0; i < batch.size(); ++i, ++at) {
          ASSERT_LT(norm(batch.positions[i] - expected.positions.at(at)), 1e-6) << name;
          ASSERT_LT(norm(batch.normals[i] - expected.normals.at(at)), 1e-6) << name;
        }
      }
      EXPECT_EQ(at, options.points);
    }
  }
}

TEST(SyntheticScan, BadOptionsLeaveNoFile) {
  const TempFolder folder;
  const std::vector<SynthOptions> bad{
      {.shape = "teapot"}, {.points = 0}, {.noise = std::nan("")},
      {.outliers = 1.5},   {.holes = -1}, {.holes = 1, .hole_radius = 10},
      {.uneven = 0.5},     {.relief = 1}, {.offset = {0, HUGE_VAL, 0}}};
  for (const SynthOptions& options : bad) {
    EXPECT_THROW(write_synthetic_scan(options, folder / "scan.ply"), UsageError);
  }
  EXPECT_THROW(write_synthetic_scan({}, folder / "scan.obj"), UsageError);
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

}  // namespace
}  // namespace ashlar
