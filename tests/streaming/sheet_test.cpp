#include "tests/support/meshes.hpp"

namespace ashlar::testing {
namespace {

/// Checks the file itself, and that the report tells the truth about it.
MeshReport checked(Job& job) {
  const Inspection told = job.run().mesh;
  const MeshReport mesh = check_mesh(job.options.output);
  EXPECT_EQ(told.components, mesh.components);
  EXPECT_EQ(told.euler_characteristic, mesh.euler_characteristic);
  EXPECT_EQ(told.boundary_loops, mesh.boundary_loops);
  EXPECT_EQ(told.junction_edges, mesh.non_manifold_edges);
  EXPECT_EQ(told.orientable, mesh.orientable);
  EXPECT_EQ(mesh.oriented, mesh.orientable);
  EXPECT_EQ(mesh.unreferenced_vertices, 0);
  EXPECT_EQ(mesh.crossing_faces + mesh.zero_area_faces + told.crossing_faces, 0);
  return mesh;
}

/// Faces that point down count against it.
double plan_area(const Mesh& mesh) {
  double area = 0;
  for (const auto& [a, b, c] : mesh.faces)
    area += cross(mesh.vertices[b] - mesh.vertices[a], mesh.vertices[c] - mesh.vertices[a]).z / 2;
  return area;
}

TEST(Sheet, AMoebiusStripHasOneEdgeAndOneSide) {
  Job job({.shape = "moebius", .points = 30'000, .noise = 0.003}, "sheet");
  const MeshReport mesh = checked(job);
  EXPECT_TRUE(mesh.manifold && !mesh.orientable);
  EXPECT_EQ(mesh.components, 1);
  EXPECT_EQ(mesh.boundary_loops, 1);
  EXPECT_EQ(mesh.euler_characteristic, 0);
}

TEST(Sheet, SheetsThatMeetShareTheirJunction) {
  for (const auto& [shape, area] : {std::pair("cross", 8.0), std::pair("tee", 6.0)}) {
    Job job({.shape = shape, .points = 50'000, .noise = 0.003}, "sheet");
    job.options.voxel = 0.02;
    const MeshReport mesh = checked(job);
    EXPECT_EQ(mesh.components, 1);
    EXPECT_EQ(mesh.euler_characteristic, 1);
    EXPECT_GT(mesh.non_manifold_edges, 85);
    EXPECT_NEAR(mesh.area, area, 0.05 * area);
  }
}

TEST(Sheet, TerrainIsADiscThatFacesUpAndEndsWithItsPoints) {
  for (const double uneven : {1.0, 10.0}) {
    const SynthOptions scan{.shape = "terrain", .points = 50'000, .noise = 0.002, .uneven = uneven};
    Job job(scan, "sheet");
    const MeshReport mesh = checked(job);
    EXPECT_TRUE(mesh.manifold && mesh.components == 1 && mesh.euler_characteristic == 1);
    EXPECT_NEAR(plan_area(Mesh(job.options.output)), 3, 0.06);
    EXPECT_LT(Mesh(job.options.output).error(scan), scan.noise);
  }
}

TEST(Sheet, GapsBetweenPatchesAndAroundAnIslandAreBridged) {
  Job job({.shape = "terrain", .points = 40'000, .noise = 0.002}, "sheet");
  rewrite_scan(job, [](Vec3d p, Vec3f) {
    const double radius = std::hypot(p.x + 0.5, p.y + 0.5);
    return std::abs(p.x - 0.3 - p.y / 4) < 0.06 || (radius > 0.17 && radius < 0.3) ? "" : line(p);
  });
  job.options.holes.size = 0.05;
  EXPECT_EQ(checked(job).components, 3);
  job.options.holes.size = 0.2;
  const MeshReport mesh = checked(job);
  EXPECT_TRUE(mesh.manifold);
  EXPECT_EQ(mesh.components, 1);
  EXPECT_EQ(mesh.euler_characteristic, 1);
  const Mesh whole(job.options.output);
  EXPECT_NEAR(plan_area(whole), 3, 0.08);
  job.options.brick = 16;
  job.run();
  EXPECT_TRUE(Mesh(job.options.output).canonical() == whole.canonical());
}

TEST(Sheet, NoGapIsSpannedThroughAnotherSurface) {
  Job job({.shape = "cross", .points = 8}, "sheet");
  // A floor in two halves, one with a hole. A wall passes between them, and a fin through the hole.
  std::string text;
  for_each_voxel({{-60, -40, 0}, {60, 40, 1}}, [&](Vec3i v) {
    const Vec3d p = v.as<double>() + Vec3d{0.3, 0.4, 0.5};
    if (std::abs(p.x) > 8 && std::hypot(p.x - 35, p.y) > 17) text += line(p);
    if (std::abs(p.x) < 20) text += line({0.5, p.y * 1.25, p.x});
    if (std::abs(p.x) < 20 && std::abs(p.y) < 8) text += line({35.5, p.y, p.x});
  });
  job.options.inputs = {job.folder / "parts.xyz"};
  write_text_file(job.options.inputs[0], text);
  job.options.holes.size = 40;
  const MeshReport mesh = checked(job);
  EXPECT_EQ(mesh.non_manifold_edges, 0);
  EXPECT_EQ(mesh.components, 4);
}

TEST(Sheet, HolesAreFilledUpToTheirSizeUnlessKept) {
  Job job({.shape = "terrain", .points = 40'000, .noise = 0.002}, "sheet");
  rewrite_scan(job, [](Vec3d p, Vec3f) {
    return std::hypot(p.x + 0.5, p.y + 0.5) < 0.1 || std::hypot(p.x - 0.5, p.y + 0.5) < 0.2
               ? ""
               : line(p);
  });
  job.options.store = job.folder / "store";
  job.options.exporting.bare = true;
  for (const auto& [size, loops] : {std::pair(0.15, 3), std::pair(0.3, 2), std::pair(100.0, 1)}) {
    job.options.holes.size = size;
    const MeshReport mesh = checked(job);
    EXPECT_TRUE(mesh.manifold);
    EXPECT_EQ(mesh.boundary_loops, loops);
    EXPECT_EQ(mesh.euler_characteristic, 2 - loops);
    // A vertex is three floats and the flag.
    const std::string bytes = job.bytes();
    const std::size_t start = bytes.find("end_header\n") + 11;
    std::size_t flagged = 0;
    for (std::size_t i = 0; i < mesh.vertices; ++i) flagged += bytes[start + 13 * i + 12];
    const double filled_area = std::numbers::pi * (loops == 3 ? 0 : loops == 2 ? 0.01 : 0.05);
    EXPECT_NEAR(3.0 * double(flagged) / double(mesh.vertices), filled_area,
                0.35 * filled_area + 1e-3);
  }
  job.options.holes.kept = {{-0.5, -0.5, -0.15}};
  EXPECT_EQ(checked(job).boundary_loops, 2);
}

TEST(Sheet, AClosedSurfaceFacesOutwardOrItsSensor) {
  Job job({.shape = "sphere", .points = 20'000, .noise = 0.003}, "sheet");
  expect_solid(job, job.run(), 1, 0);
  write_text_file(job.folder / "room.json",
                  R"({"scans": [{"file": "scan.ply", "scanner": [0.1, 0, 0]}]})");
  job.options.inputs = {job.folder / "room.json"};
  EXPECT_NEAR(checked(job).volume, -4.19, 0.02);
}

TEST(Sheet, NoiseIsRefusedButBushesAreNot) {
  Job job({.shape = "terrain", .points = 20'000, .noise = 0.002}, "sheet");
  Random random(1);
  const auto anywhere = [&] { return Vec3d{random.uniform(), random.uniform(), random.uniform()}; };
  rewrite_scan(job, [&](Vec3d p, Vec3f) {
    return line(p) + line(anywhere() * 0.4 - Vec3d{0.7, 0.7, 0.1});
  });
  EXPECT_GT(checked(job).area, 2.8);
  rewrite_scan(job, [&](Vec3d, Vec3f) { return line(anywhere()); });
  EXPECT_THROW(job.run(), InputError);
  rewrite_scan(job, [&](Vec3d p, Vec3f) {
    return line(Vec3d{std::cos(9 * p.x), std::sin(9 * p.x), p.x} + anywhere() * 0.002);
  });
  EXPECT_THROW(job.run(), InputError);
}

TEST(RealScans, TheBunnysBaseIsOpenOrClosedAsAsked) {
  SKIP_WITHOUT_SHARED_DATA();
  Job job({.points = 1}, "sheet");
  job.options.inputs = {shared_data() / "stanford/bunny/bun.conf"};
  job.options.store = job.folder / "store";
  job.options.voxel = 0.00075;
  job.options.holes.size = 0.01;
  EXPECT_EQ(checked(job).boundary_loops, 2);
  job.options.holes.size = 0.05;
  expect_solid(job, job.run(), 1, 0);
}

}  // namespace
}  // namespace ashlar::testing
