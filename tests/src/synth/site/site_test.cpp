#include <gtest/gtest.h>

#include <map>
#include <utility>

#include "src/base/error.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/io/read/scan_reader.hpp"
#include "src/synth/site/scene_mesh.hpp"
#include "src/synth/site/survey.hpp"
#include "src/synth/site/truth.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "tests/support/files.hpp"

namespace ashlar::site {
namespace {

using testing::TempFolder;

SynthOptions site_from(std::string_view from, std::uint64_t points) {
  SynthOptions options = usual_options(from);
  options.points = points;
  return options;
}

std::vector<Return> returns_of(const SynthOptions& options) {
  const Survey survey(options);
  std::vector<Return> all;
  for (std::uint64_t ray = 0; ray < survey.rays(); ++ray) {
    if (const auto hit = survey.shoot(ray)) all.push_back(*hit);
  }
  return all;
}

PointBatch read_points(const std::filesystem::path& path) {
  PointBatch all;
  for (const ScanSource& source : expand_inputs(std::array{path})) {
    const auto reader = open_scan(source);
    for (PointBatch batch; reader->read(batch, 4096);) {
      all.positions.insert(all.positions.end(), batch.positions.begin(), batch.positions.end());
      all.sights.insert(all.sights.end(), batch.sights.begin(), batch.sights.end());
    }
  }
  return all;
}

TEST(Site, ReturnsWithoutNoiseLieOnTheTruthAndInPlainSight) {
  for (const char* from : {"tripods", "air"}) {
    SynthOptions options = site_from(from, 20'000);
    options.noise = 0;
    options.offset = {5e5, 5e6, 300};
    const Truth truth(options);
    std::map<Kind, int> kinds;
    for (const Return& hit : returns_of(options)) {
      const Nearest nearest = truth.nearest(hit.position);
      ASSERT_LT(nearest.distance, 1e-6) << from;
      ++kinds[nearest.kind];
      // A ray that had passed through something would have a hit before this one.
      const Ray back{hit.position - options.offset + hit.sight, -hit.sight};
      ASSERT_NEAR(scene_of(options).cast(back, 2), 1, 1e-4) << from;
    }
    EXPECT_EQ(kinds.size(), options.from == "air" ? 2 : 5);
  }
}

TEST(Site, ReturnsStrayByTheNoiseAlongTheirRays) {
  for (const char* from : {"tripods", "air", "drive"}) {
    SynthOptions options = site_from(from, 20'000);
    const std::vector<Return> noisy = returns_of(options);
    const double noise = std::exchange(options.noise, 0);
    const std::vector<Return> exact = returns_of(options);
    ASSERT_EQ(noisy.size(), exact.size());
    EXPECT_NEAR(double(noisy.size()), 20'000, 600) << from;
    double squares = 0;
    for (std::size_t i = 0; i < noisy.size(); ++i) {
      const Vec3d error = noisy[i].position - exact[i].position;
      ASSERT_LT(norm(cross(error, exact[i].sight)), 1e-9);
      squares += dot(error, error);
    }
    EXPECT_NEAR(std::sqrt(squares / double(noisy.size())) / noise, 1.1, 0.15) << from;
  }
}

TEST(Site, ADriveHasTwentyFramesOffByTwoCentimetres) {
  const Survey usual(usual_options("drive"));
  EXPECT_EQ(usual.stations().size(), 20);
  EXPECT_NEAR(double(usual.rays()) / (20 * 32), 1800, 50);
  SynthOptions options = site_from("drive", 10'000);
  options.noise = 0;
  const Truth truth(options);
  double worst = 0;
  for (const Return& hit : returns_of(options)) {
    worst = std::max(worst, truth.nearest(hit.position).distance);
  }
  EXPECT_NEAR(worst, 0.019, 0.0011);
}

TEST(Site, SpacingFromTripodsVariesThirtyfold) {
  SynthOptions options = usual_options("tripods");
  options.noise = 0;
  const Survey survey(options);
  const Truth truth(options);
  std::map<Kind, std::vector<double>> gaps;
  for (std::uint64_t ray = 0; ray < survey.rays() / 3; ray += 211) {
    const auto lower = survey.shoot(ray);
    const auto upper = survey.shoot(ray + 1);
    if (!lower || !upper || upper->sight.z > lower->sight.z) continue;
    gaps[truth.nearest(lower->position).kind].push_back(norm(upper->position - lower->position));
  }
  const auto quantile = [&](Kind kind, double share) {
    std::ranges::sort(gaps[kind]);
    return gaps[kind].at(std::size_t(share * double(gaps[kind].size())));
  };
  EXPECT_NEAR(quantile(Kind::statue, 0.5), 0.0045, 0.001);
  EXPECT_GT(quantile(Kind::ground, 0.95), 30 * quantile(Kind::statue, 0.5));
}

TEST(Site, AFlightKeepsItsDensityAndLooksDown) {
  for (const std::uint64_t points : {20'000, 80'000}) {
    const SynthOptions options = site_from("air", points);
    const std::vector<Return> all = returns_of(options);
    EXPECT_EQ(all.size(), points);
    int in_square = 0;
    for (const Return& hit : all) {
      ASSERT_GT(hit.sight.z, std::cos(12 * std::numbers::pi / 180));
      in_square += int(std::max(std::abs(hit.position.x), std::abs(hit.position.y)) < 20);
    }
    EXPECT_NEAR(in_square / 1600.0, 8, 0.1);
  }
  const Scene village = scene_of(usual_options("air"));
  int houses = 0;
  int gabled = 0;
  village.for_houses(village.bounds(), [&](const Block& house) {
    ++houses;
    gabled += int(house.ridge > house.eaves);
  });
  EXPECT_EQ(houses, 36);
  EXPECT_NEAR(gabled, 24, 8);
}

TEST(Site, BuildingSamplesAreEvenByAreaAndFaceTheAir) {
  SynthOptions options = site_from("air", 5000);
  options.offset = {10, 20, 30};
  const Truth truth(options);
  const std::vector<SurfacePoint> samples = truth.sample_buildings(5000);
  ASSERT_EQ(samples.size(), 5000);
  const Scene scene = scene_of(options);
  double on_roof = 0;
  for (const SurfacePoint& sample : samples) {
    ASSERT_LT(truth.nearest(sample.position).distance, 2e-4);
    const Ray inward{sample.position - options.offset + sample.normal * 0.01, -sample.normal};
    ASSERT_NEAR(scene.cast(inward, 1), 0.005, 0.0051);
    on_roof += double(sample.normal.z > 0.1);
  }
  scene.for_houses(scene.bounds(), [&](const Block& house) {
    const double rise = house.ridge - house.eaves;
    const double roof = 4 * house.half_length * std::hypot(house.half_width, rise);
    const double walls =
        4 * (house.half_length + house.half_width) * (house.eaves - Ground::under(house.centre).z) +
        2 * house.half_width * rise;
    EXPECT_NEAR(on_roof / 5000, roof / (roof + walls), 0.01);
  });
}

TEST(Site, TheMeshAndTheDistanceAgree) {
  const Scene scene = Scene::courtyard();
  mesh_scene(scene, [&](const Piece& piece) {
    for (std::size_t i = 0; i < piece.faces.size(); i += 397) {
      const auto corner = [&](int n) { return piece.vertices[piece.faces[i][n]]; };
      const Vec3d middle = (corner(0) + corner(1) + corner(2)) / 3;
      const Nearest nearest = scene.nearest(middle);
      ASSERT_LT(nearest.distance, piece.kind == Kind::statue ? 5e-5 : 3e-4);
      if (piece.kind != Kind::statue || middle.z < scene.statue_foot().z + 0.01) continue;
      ASSERT_EQ(nearest.kind, Kind::statue);
      const Vec3d normal = normalized(cross(corner(1) - corner(0), corner(2) - corner(0)));
      for (const double step : {-0.003, 0.003}) {
        ASSERT_NEAR(scene.nearest(middle + normal * step).distance, 0.003, 5e-5);
      }
      ASSERT_NEAR(scene.cast({middle + normal * 0.003, -normal}, 1), 0.003, 5e-5);
    }
  });
}

TEST(Site, BuriedSurfaceIsNotPartOfTheTruth) {
  const Scene scene = Scene::courtyard();
  scene.for_houses(scene.bounds(), [&](const Block& house) {
    EXPECT_GT(scene.nearest(Ground::under(house.centre)).distance, 2.9);
    const Vec3d wall_foot = Ground::under(house.to_world({0, house.half_width, 0}));
    EXPECT_NEAR(scene.nearest(wall_foot - Vec3d{0, 0, 1}).distance, 1, 0.01);
  });
  EXPECT_NEAR(scene.nearest(scene.statue_foot()).distance, 0.29, 0.02);
}

TEST(Site, TheBareCloudIsTheStationsShuffled) {
  const TempFolder folder;
  const SynthOptions options = site_from("tripods", 10'000);
  write_synthetic_scan(options, folder / "stations");
  write_synthetic_scan(options, folder / "bare.ply");
  PointBatch stations = read_points(folder / "stations");
  PointBatch bare = read_points(folder / "bare.ply");
  const std::vector<Return> expected = returns_of(options);
  ASSERT_EQ(stations.sights.size(), expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    ASSERT_LT(norm(stations.sights[i].as<double>() - expected[i].sight), 1e-5);
  }
  EXPECT_TRUE(bare.sights.empty());
  int beside_the_last = 0;
  for (std::size_t i = 1; i < bare.size(); ++i) {
    beside_the_last += int(norm(bare.positions[i] - bare.positions[i - 1]) < 0.3);
  }
  EXPECT_LT(beside_the_last, 200);
  std::ranges::sort(stations.positions);
  std::ranges::sort(bare.positions);
  EXPECT_EQ(bare.positions, stations.positions);
}

TEST(Site, TheTrueSurfaceIsWrittenWithTheOffset) {
  const TempFolder folder;
  SynthOptions options = site_from("air", 5000);
  options.offset = {5e5, 5e6, 300};
  options.truth = folder / "truth.ply";
  write_synthetic_scan(options, folder / "air.ply");
  const Truth truth(options);
  std::vector<Vec3d> vertices;
  double plan_area = 0;
  read_mesh(
      options.truth, [&](Vec3d vertex) { vertices.push_back(vertex); },
      [&](const Triangle& face) {
        const Vec3d a = vertices.at(face[0]);
        plan_area += cross(vertices.at(face[1]) - a, vertices.at(face[2]) - a).z / 2;
      });
  EXPECT_NEAR(plan_area, 5000 / flight_density, 1e-4);
  for (const Vec3d vertex : vertices) ASSERT_LT(truth.nearest(vertex).distance, 0.004);
  for (const Vec3d p : read_points(folder / "air.ply").positions) {
    ASSERT_LT(truth.nearest(p).distance, 5 * options.noise);
  }
}

TEST(Site, BytesDependOnTheSeedAndNotOnTheRunOrMachine) {
  const TempFolder folder;
  for (const char* from : {"tripods", "air", "drive"}) {
    SynthOptions options = site_from(from, 5000);
    const auto bytes = [&] {
      write_synthetic_scan(options, folder / "scan.ply");
      return read_text_file(folder / "scan.ply");
    };
    const std::string first = bytes();
    EXPECT_EQ(bytes(), first);
    options.seed = 2;
    EXPECT_NE(bytes(), first);
  }
  EXPECT_EQ(returns_of(site_from("tripods", 5000)).front().position,
            (Vec3d{0x1.594366523e1a9p+0, -0x1.3d9c744d5d709p+1, -0x1.7b46db76ac78p-5}));
}

TEST(Site, BadOptionsLeaveNoFile) {
  const TempFolder folder;
  const std::vector<SynthOptions> bad{{.from = "air"},
                                      {.truth = folder / "truth.ply"},
                                      {.shape = "site", .from = "boat"},
                                      {.shape = "site", .points = 10},
                                      {.shape = "site", .noise = -1},
                                      {.shape = "site", .outliers = 0.1},
                                      {.shape = "site", .normals = true},
                                      {.shape = "site", .offset = {0, HUGE_VAL, 0}},
                                      {.shape = "site", .views = 3},
                                      {.shape = "site", .truth = folder / "truth.obj"},
                                      {.shape = "site", .truth = folder / "scan.ply"}};
  for (const SynthOptions& options : bad) {
    EXPECT_THROW(write_synthetic_scan(options, folder / "scan.ply"), UsageError);
  }
  EXPECT_THROW(write_synthetic_scan(usual_options("air"), folder / "scans"), UsageError);
  EXPECT_THROW(write_synthetic_scan(usual_options("drive"), folder / "scan.xyz"), UsageError);
  EXPECT_THROW(write_synthetic_scan({.shape = "site", .truth = folder / "scans/truth.ply"},
                                    folder / "scans/"),
               UsageError);
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

}  // namespace
}  // namespace ashlar::site
