#include "tests/support/meshes.hpp"

namespace ashlar::testing {
namespace {

TEST(Pu, OutliersWithRandomNormalsLeaveOneAccurateSolid) {
  const SynthOptions torus{
      .points = 80'000, .noise = 0.003, .outliers = 0.02, .normals = true, .relief = 0};
  Job job(torus, "pu");
  const Report report = job.run();
  expect_solid(job, report, 1, 1);
  EXPECT_LT(Mesh(job.options.output).error(torus), report.voxel / 8);
}

TEST(Pu, FlatFacesTakeFewTriangles) {
  Job job({.shape = "sphere", .points = 60'000}, "pu");
  rewrite_scan(job, [](Vec3d p, Vec3f) { return line(p / max_component(max(p, -p))); });
  const Report report = job.run();
  EXPECT_NEAR(expect_solid(job, report, 1, 0).volume, 8, 0.03);
  job.options.method = "crust";
  job.options.tolerance = 0;
  EXPECT_LT(6 * report.mesh.faces, job.run().mesh.faces);
}

/// The share of the exported normals that face the way of `outward`.
double share_facing(Job& job, const std::function<Vec3d(Vec3d)>& outward, NormalsReport& report) {
  ingest({job.options.inputs, job.folder / "store", test_resources}, job.monitor);
  report =
      export_oriented_points(job.folder / "store", job.options.output, test_resources, job.monitor);
  const auto reader = open_scan({job.options.output, {}, {}});
  double right = 0;
  double all = 0;
  for (PointBatch batch; reader->read(batch, 4096); all += double(batch.size())) {
    for (std::size_t i = 0; i < batch.size(); ++i)
      right += int(dot(batch.normals.at(i).as<double>(), outward(batch.positions[i])) > 0);
  }
  return right / all;
}

Vec3d out_of_torus(Vec3d p) { return p - normalized(Vec3d{p.x, p.y, 0}); }

TEST(Normals, ThoseOfABareNoisyTorusPointOutward) {
  Job job({.points = 200'000, .noise = 0.005});
  NormalsReport report;
  EXPECT_GT(share_facing(job, out_of_torus, report), 0.995);
  EXPECT_EQ(report.oriented_by, "inside and outside");
}

TEST(Normals, ThoseOfAnOpenSurfaceArePropagatedAcrossBricks) {
  Job job({.shape = "terrain", .points = 150'000, .noise = 0.001});
  NormalsReport report;
  EXPECT_GT(share_facing(
                job,
                [](Vec3d) {
                  return Vec3d{0, 0, 1};
                },
                report),
            0.995);
  EXPECT_EQ(report.oriented_by, "propagation");
}

TEST(Normals, ZeroAndReversedOnesAreRepairedAndCounted) {
  for (const int reversed_of_ten : {1, 5}) {
    Job job({.points = 40'000, .normals = true});
    int count = 0;
    rewrite_scan(job, [&](Vec3d p, Vec3f n) {
      const int turn = count++ % 10;
      n = turn == 9 ? Vec3f{} : turn < reversed_of_ten ? -n : n;
      return fmt::format("{}{} {} {} {} {} {}\n", count == 1 ? "x y z nx ny nz\n" : "", p.x, p.y,
                         p.z, n.x, n.y, n.z);
    });
    NormalsReport report;
    EXPECT_GT(share_facing(job, out_of_torus, report), 0.999);
    EXPECT_EQ(report.missing, 4000);
    EXPECT_NEAR(report.reversed, 4000 * reversed_of_ten, 40);
  }
}

}  // namespace

}  // namespace ashlar::testing
