#include <nlohmann/json.hpp>
#include <numbers>

#include "src/io/read/depth/grey_png.hpp"
#include "streaming/methods/carve/declaration.hpp"
#include "tests/support/meshes.hpp"

namespace ashlar::testing {
namespace {

SynthOptions views_of(const char* shape) {
  return {.shape = shape, .relief = 0, .views = 24, .pixels = 200};
}

void edit_manifest(const Job& job, const std::function<void(nlohmann::json&)>& edit) {
  nlohmann::json manifest = nlohmann::json::parse(read_text_file(job.scan / "ashlar-scans.json"));
  edit(manifest["scans"]);
  write_text_file(job.scan / "ashlar-scans.json", manifest.dump());
}

TEST(Carve, AChairAmongOutliersHasItsTrueGenus) {
  Job job({.shape = "chair", .noise = 0.002, .outliers = 0.002, .views = 24, .pixels = 320},
          "carve");
  const Report report = job.run();
  expect_solid(job, report, 1, 4);
  ASSERT_EQ(report.views.size(), 24);
  for (const ViewReport& view : report.views) {
    EXPECT_GT(view.outliers, 20);
    EXPECT_FALSE(view.conflicts);
  }
}

TEST(Carve, APlateThinnerThanAVoxelSurvives) {
  Job job(views_of("plate"), "carve");
  const Report report = job.run();
  EXPECT_GT(report.voxel, 4 * 0.004);
  EXPECT_NEAR(expect_solid(job, report, 1, 0).area, 2 * 1.6 * 1.6, 0.6);
}

TEST(Carve, ATorusWithNoBackdropIsAccurate) {
  Job job(views_of("torus"), "carve");
  const Report report = job.run();
  expect_solid(job, report, 1, 1);
  EXPECT_LT(Mesh(job.options.output).error(views_of("torus")), report.voxel / 4);
  EXPECT_TRUE(report.warnings.empty());
  job.options.voxel = report.voxel / 2;
  EXPECT_NE(job.run().warnings.at(0).find("finer than a pixel"), std::string::npos);
}

TEST(Carve, EveryOrderAndViewsAddedLaterGiveTheSameMesh) {
  struct Notes : Monitor {
    void note(std::string_view text) override { all += text; }
    std::string all;
  };
  Job job({.shape = "chair", .views = 18, .pixels = 100}, "carve");
  job.options.voxel = 0.05;
  job.options.tolerance = 0.002;
  job.run();
  const std::string expected = job.bytes();
  for (const char* order : {"sequential", "hybrid"}) {
    carve::order_option.set(job.options, order);
    job.run();
    EXPECT_TRUE(job.bytes() == expected) << order;
  }
  carve::order_option.set(job.options, "simultaneous");
  job.options.store = job.folder / "store";
  nlohmann::json all;
  edit_manifest(job, [&](nlohmann::json& scans) {
    all = scans;
    scans.erase(scans.begin() + 12, scans.end());
  });
  job.run();
  EXPECT_FALSE(job.bytes() == expected);
  edit_manifest(job, [&](nlohmann::json& scans) { scans = all; });
  Notes notes;
  reconstruct(job.options, notes);
  EXPECT_TRUE(job.bytes() == expected);
  EXPECT_NE(notes.all.find("took over the votes of 12 views"), std::string::npos) << notes.all;
}

TEST(Carve, ImagesThatStayImagesGiveTheMeshOfTheirStoredPoints) {
  // With each view repeated, a little to the side, there are so many pixels that a sample is drawn.
  for (const int times : {1, 26}) {
    Job job({.shape = "sphere", .noise = 0.002, .outliers = 0.001, .views = 10, .pixels = 300},
            "carve");
    job.options.voxel = 0.08;
    edit_manifest(job, [&](nlohmann::json& scans) {
      for (int i = 0; i < 10 * (times - 1); ++i) {
        nlohmann::json scan = scans[i];
        scan["pose"][3] = scan["pose"][3].get<double>() + 1e-4;
        scans.push_back(scan);
      }
    });
    const Report as_images = job.run();
    const std::string expected = job.bytes();
    job.options.store = job.folder / "store";
    const Report as_points = job.run();
    EXPECT_EQ(as_points.points > 4'000'000, times > 1) << as_points.points;
    EXPECT_TRUE(job.bytes() == expected) << times;
    EXPECT_EQ(as_images.points, as_points.points);
    EXPECT_EQ(as_images.spacing, as_points.spacing);
    ASSERT_EQ(as_images.views.size(), 10 * times);
    for (std::size_t i = 0; i < as_images.views.size(); ++i) {
      EXPECT_EQ(as_images.views[i].points, as_points.views[i].points);
      EXPECT_EQ(as_images.views[i].outliers, as_points.views[i].outliers);
    }
  }
}

TEST(Carve, AnImageThatIsCutShortIsNamedOrLeftOut) {
  Job job({.shape = "sphere", .views = 8, .pixels = 100}, "carve");
  const std::filesystem::path image = job.scan / "view-0003.png";
  const std::string bytes = read_text_file(image);
  write_text_file(image, bytes.substr(0, bytes.size() / 2));
  try {
    job.run();
    FAIL();
  } catch (const InputError& error) {
    EXPECT_NE(std::string(error.what()).find("view-0003.png"), std::string::npos);
  }
  job.options.skip_bad = true;
  const Report report = job.run();
  expect_solid(job, report, 1, 0);
  EXPECT_EQ(report.views.size(), 7);
}

TEST(Carve, AViewOutOfRegisterIsNamedAndCanBeOutvoted) {
  Job job(views_of("sphere"), "carve");
  edit_manifest(job, [](nlohmann::json& scans) {
    scans[12]["pose"][11] = scans[12]["pose"][11].get<double>() + 0.2;
  });
  const Report report = job.run();
  for (const ViewReport& view : report.views)
    EXPECT_EQ(view.conflicts, view.name == "view-0012.png") << view.name;
  carve::votes_option.set(job.options, 2);
  job.run();
  EXPECT_LT(Mesh(job.options.output).error(views_of("sphere")), report.voxel / 4);
}

TEST(Carve, MasksClearWhatUnknownPixelsLeave) {
  Job job({.shape = "sphere", .views = 6, .pixels = 100}, "carve");
  carve::missing_option.set(job.options, "unknown");
  job.options.exporting.bounds = Bounds{Vec3d::all(-1.3), Vec3d::all(1.3)};
  job.run();
  EXPECT_GT(check_mesh(job.options.output).volume, 6);
  // A depth image is black just where it shows the background.
  carve::masks_option.set(job.options, job.scan);
  EXPECT_NEAR(expect_solid(job, job.run(), 1, 0).volume, 4.19, 0.15);
  carve::masks_option.set(job.options, job.folder / "masks");
  create_folder(carve::masks_option(job.options));
  write_depth_png(carve::masks_option(job.options) / "view-0001.png", 2,
                  std::vector<std::uint16_t>(4));
  EXPECT_THROW(job.run(), InputError);
}

TEST(Carve, ARoomScannedFromInsideFacesInward) {
  Job job({.points = 10}, "carve");
  std::string text = "240\n120\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n";
  for (int column = 0; column < 240; ++column) {
    for (int row = 0; row < 120; ++row) {
      const double around = (column + 0.5) * std::numbers::pi / 120;
      const double up = (row - 59.5) * std::numbers::pi / 120;
      const Vec3d ray{std::cos(around) * std::cos(up), std::sin(around) * std::cos(up),
                      std::sin(up)};
      const Vec3d p = ray / std::max({std::abs(ray.x) / 2, std::abs(ray.y) / 1.5, std::abs(ray.z)});
      text += fmt::format("{} {} {} 0.5\n", p.x, p.y, p.z);
    }
  }
  job.options.inputs = {job.folder / "room.ptx"};
  write_text_file(job.options.inputs[0], text);
  const Report report = job.run();
  EXPECT_EQ(report.mesh.components, 1);
  EXPECT_EQ(report.mesh.genus, 0);
  EXPECT_NEAR(check_mesh(job.options.output).volume, -24, 0.5);
}

TEST(Carve, BarePointsAreRefusedWithTheMethodsThatWouldWork) {
  try {
    Job({.points = 5000}, "carve").run();
    FAIL();
  } catch (const InputError& error) {
    EXPECT_NE(std::string(error.what()).find("--method crust"), std::string::npos);
  }
}

}  // namespace

}  // namespace ashlar::testing
