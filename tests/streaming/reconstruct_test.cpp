#include <fmt/core.h>

#include "src/base/random.hpp"
#include "src/io/read/check_mesh.hpp"
#include "tests/support/fit.hpp"
#include "tests/support/meshes.hpp"

namespace ashlar {
namespace {

using namespace testing;

TEST(Reconstruct, TheDefaultVoxelKeepsTheErrorUnderTheNoise) {
  for (const SynthOptions& scan :
       {SynthOptions{.shape = "sphere", .points = 30'000, .noise = 0.001},
        SynthOptions{.shape = "sphere", .points = 100'000, .noise = 0.03, .outliers = 0.02},
        SynthOptions{.points = 60'000, .noise = 0.004, .outliers = 0.05, .relief = 0},
        SynthOptions{
            .points = 60'000, .noise = 0.004, .relief = 0, .offset = {500000, 5400000, 300}}}) {
    Job job(scan);
    const Report report = job.run();
    expect_solid(job, report, 1, scan.shape == "torus" ? 1 : 0);
    EXPECT_LT(Mesh(job.options.output).error(scan), scan.noise);
    EXPECT_NEAR(report.noise, scan.noise, 0.3 * scan.noise);
    EXPECT_TRUE(report.warnings.empty());
  }
}

TEST(Reconstruct, AVoxelFinerThanTheSamplingStillCloses) {
  const SynthOptions scan{.points = 4000, .noise = 0.001, .relief = 0};
  Job job(scan);
  job.options.voxel = 0.02;
  expect_solid(job, job.run(), 1, 1);
  EXPECT_LT(Mesh(job.options.output).error(scan), 0.004);
}

TEST(Reconstruct, TheReportedFitAgreesWithAnIndependentCheck) {
  Job job({.points = 15'000, .noise = 0.005, .outliers = 0.005});
  const DistanceStats reported = job.run().mesh.fit;
  const DistanceStats checked = fit_of(job.options.output, {{job.scan}});
  EXPECT_NEAR(reported.median, checked.median, 1e-6);
  EXPECT_NEAR(reported.p99, checked.p99, 1e-5);
  EXPECT_NEAR(reported.max, checked.max, 0.01);
}

TEST(Reconstruct, AFarStrayPointChangesNothing) {
  Job job({.points = 30'000, .noise = 0.004});
  job.run();
  const std::string expected = job.bytes();
  write_text_file(job.folder / "stray.xyz", "4000 -9000 12\n1e30 0 0\n");
  job.options.inputs.push_back(job.folder / "stray.xyz");
  job.run();
  EXPECT_TRUE(job.bytes() == expected);
}

TEST(Reconstruct, SeparateObjectsStayAndStrayClumpsGo) {
  Job job({.shape = "sphere", .points = 30'000, .noise = 0.002});
  int count = 0;
  rewrite_scan(job, [&](Vec3d p, Vec3f) {
    ++count;
    return line(p) + (count % 4 == 0 ? line(p * 0.5 + Vec3d{2, 0, 0}) : "") +
           (count % 200 == 0 ? line(p * 0.07 + Vec3d{1.3, 0.8, 0}) : "");
  });
  const Report report = job.run();
  expect_solid(job, report, 2, 0);
  EXPECT_GT(report.islands_removed, 0);
}

TEST(Reconstruct, OutliersDenseEnoughToFillEveryVoxelMakeNoIslands) {
  Job job({.points = 3'000'000, .noise = 0.001, .outliers = 0.05});
  job.options.voxel = 0.04;
  const Report report = job.run();
  expect_solid(job, report, 1, 1);
  EXPECT_EQ(report.islands_removed, 0);
}

TEST(Reconstruct, NormalsOfAnySignDoNoHarm) {
  for (const double flipped : {0.0, 0.5, 1.0}) {
    const SynthOptions scan{.points = 30'000, .noise = 0.004, .normals = true, .relief = 0};
    Job job(scan);
    Random random(1);
    rewrite_scan(job, [&](Vec3d p, Vec3f n) {
      n = random.uniform() < flipped ? -n : n;
      return fmt::format("{} {} {} {} {} {}\n", p.x, p.y, p.z, n.x, n.y, n.z);
    });
    const Report report = job.run();
    expect_solid(job, report, 1, 1);
    EXPECT_LT(Mesh(job.options.output).error(scan), scan.noise);
    EXPECT_EQ(report.warnings.size(), flipped == 0.5 ? 1 : 0);
  }
}

TEST(Reconstruct, AnOpenSheetIsNoSilentSuccess) {
  Job job({.shape = "sphere", .points = 100'000, .noise = 0.001});
  rewrite_scan(job, [](Vec3d p, Vec3f) { return p.x + p.z > 1.2 ? line(p) : ""; });
  job.options.method = "crust";
  const Report report = job.run();
  EXPECT_TRUE(report.mesh.watertight);
  EXPECT_FALSE(report.warnings.empty());
}

/// Reconstructs real scans, and checks the mesh against all their points.
std::pair<MeshReport, DistanceStats> real_scan(const std::string& set, double voxel, bool bare) {
  Job job({.points = 1});
  job.options.inputs = {shared_data() / "stanford" / set};
  job.options.voxel = voxel;
  const std::vector<ScanSource> scans = expand_inputs(job.options.inputs);
  if (bare) {
    std::string text;
    for (const ScanSource& scan : scans) {
      const auto reader = open_scan(scan);
      for (PointBatch batch; reader->read(batch, 4096);) {
        for (const Vec3d p : batch.positions) text += line(p);
      }
    }
    job.options.inputs = {job.folder / "bare.xyz"};
    write_text_file(job.options.inputs[0], text);
  }
  job.run();
  const MeshReport mesh = check_mesh(job.options.output);
  EXPECT_TRUE(mesh.watertight);
  EXPECT_EQ(mesh.components, 1);
  return {mesh, fit_of(job.options.output, scans)};
}

TEST(RealScans, BunnyIsASphereWithAndWithoutLinesOfSight) {
  SKIP_WITHOUT_SHARED_DATA();
  for (const bool bare : {false, true}) {
    const auto [mesh, fit] = real_scan("bunny/bun.conf", 0.00075, bare);
    EXPECT_EQ(mesh.genus, 0);
    EXPECT_LT(fit.median, 0.085e-3);
    EXPECT_LT(fit.p99, 0.7e-3);
  }
}

TEST(RealScans, DragonIsOneSolid) {
  SKIP_WITHOUT_SHARED_DATA();
  const auto [mesh, fit] = real_scan("dragon_stand/dragonStandRight.conf", 0.00053, false);
  EXPECT_LE(mesh.genus.value(), 2);
  EXPECT_LT(fit.median, 0.115e-3);
  EXPECT_LT(fit.p99, 1e-3);
}

TEST(RealScans, NoisySamplesOfMeshesGiveTheirGenus) {
  SKIP_WITHOUT_SHARED_DATA();
  struct Shape {
    const char* file;
    std::uint64_t components, genus;
  };
  for (const Shape shape : {Shape{"elephant.off", 1, 3},
                            {"knot2.off", 2, 2},
                            {"anchor_dense.off", 1, 4},
                            {"couplingdown.off", 1, 9},
                            {"fandisk.off", 1, 0}}) {
    SCOPED_TRACE(shape.file);
    Job job({.shape = shared_data() / "meshes" / shape.file,
             .points = 300'000,
             .noise = 0.001,
             .outliers = 0.02,
             .seed = 11});
    expect_solid(job, job.run(), shape.components, shape.genus);
  }
}

}  // namespace
}  // namespace ashlar
