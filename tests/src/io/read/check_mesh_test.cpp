#include "src/io/read/check_mesh.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <map>
#include <numbers>
#include <numeric>
#include <set>
#include <tuple>

#include "src/base/error.hpp"
#include "src/base/random.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/mesh/core/crossing_finder.hpp"
#include "src/mesh/core/triangle_distance.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "tests/support/files.hpp"
#include "tests/support/fit.hpp"

namespace ashlar {
namespace {

constexpr double pi = std::numbers::pi;

struct Mesh {
  std::vector<Vec3d> vertices;
  std::vector<Triangle> faces;
};

/// Of radii 1 and 0.35, with 2 n^2 faces.
void add_torus(Mesh& mesh, std::uint32_t n, Vec3d centre = {}) {
  const auto first = std::uint32_t(mesh.vertices.size());
  const auto at = [&](std::uint32_t i, std::uint32_t j) { return first + i % n * n + j % n; };
  for (std::uint32_t i = 0; i < n; ++i) {
    for (std::uint32_t j = 0; j < n; ++j) {
      const double u = 2 * pi * i / n;
      const double v = 2 * pi * j / n;
      const double w = 1 + 0.35 * std::cos(v);
      mesh.vertices.push_back(centre + Vec3d{w * std::cos(u), w * std::sin(u), 0.35 * std::sin(v)});
      mesh.faces.push_back({at(i, j), at(i + 1, j), at(i + 1, j + 1)});
      mesh.faces.push_back({at(i, j), at(i + 1, j + 1), at(i, j + 1)});
    }
  }
}

Mesh torus(std::uint32_t n, Vec3d centre = {}) {
  Mesh mesh;
  add_torus(mesh, n, centre);
  return mesh;
}

Mesh shuffled(const Mesh& mesh) {
  Random random(1);
  std::vector<std::uint32_t> place(mesh.vertices.size());
  std::iota(place.begin(), place.end(), 0U);
  for (std::size_t i = 0; i < place.size(); ++i) std::swap(place[i], place[random.below(i + 1)]);
  Mesh result{mesh.vertices, {}};
  for (std::size_t i = 0; i < place.size(); ++i) result.vertices[place[i]] = mesh.vertices[i];
  for (const auto& [a, b, c] : mesh.faces) {
    result.faces.push_back({place[a], place[b], place[c]});
    std::swap(result.faces.back(), result.faces[random.below(result.faces.size())]);
  }
  return result;
}

auto topology(const MeshReport& r) {
  return std::tuple(r.vertices, r.unreferenced_vertices, r.faces, r.degenerate_faces, r.edges,
                    r.boundary_edges, r.non_manifold_edges, r.misoriented_edges,
                    r.non_manifold_vertices, r.components, r.euler_characteristic, r.boundary_loops,
                    r.orientable, r.crossing_faces);
}

class CheckMesh : public ::testing::Test {
 protected:
  std::filesystem::path write(const Mesh& mesh) {
    std::string text = fmt::format("OFF\n{} {} 0\n", mesh.vertices.size(), mesh.faces.size());
    for (const Vec3d v : mesh.vertices) text += fmt::format("{} {} {}\n", v.x, v.y, v.z);
    for (const auto& [a, b, c] : mesh.faces) text += fmt::format("3 {} {} {}\n", a, b, c);
    write_text_file(folder / "mesh.off", text);
    return folder / "mesh.off";
  }

  /// So small that every pass needs many rounds.
  [[nodiscard]] Workspace cramped() const {
    return {.folder = folder.path(),
            .link_corners = 100,
            .most_valence = 100,
            .component_vertices = 13,
            .block_vertices = 32,
            .tree_triangles = 64,
            .buffer_bytes = 2000};
  }

  /// Also requires the same topology of a shuffled copy in a cramped workspace.
  MeshReport check(const Mesh& mesh) {
    const MeshReport report = check_mesh(write(mesh), {.scratch_folder = folder.path()});
    EXPECT_EQ(topology(check_mesh(write(shuffled(mesh)), cramped())), topology(report));
    return report;
  }

  testing::TempFolder folder;
};

TEST_F(CheckMesh, ABadWindingIsStillOrientableButAMoebiusStripIsNot) {
  Mesh holed = torus(12);
  std::swap(holed.faces[40][0], holed.faces[40][1]);
  holed.faces.erase(holed.faces.begin() + 150);
  holed.faces.pop_back();
  const MeshReport wound = check_mesh(write(shuffled(holed)));
  EXPECT_TRUE(wound.orientable && !wound.oriented && wound.boundary_loops == 2);

  Mesh strip{torus(3).vertices, {}};
  for (std::uint32_t i = 0; i < 9; ++i) strip.faces.push_back({i, (i + 1) % 9, (i + 2) % 9});
  const MeshReport twisted = check_mesh(write(strip));
  EXPECT_TRUE(!twisted.orientable && twisted.boundary_loops == 1);
}

TEST_F(CheckMesh, GenusIsSummedOverComponents) {
  Mesh mesh;
  for (const std::uint32_t n : {3, 10, 25}) add_torus(mesh, n);
  mesh.vertices.push_back({std::nan(""), 0, 0});
  const MeshReport report = check(mesh);
  EXPECT_TRUE(report.watertight);
  EXPECT_EQ(report.components, 3U);
  EXPECT_EQ(report.genus, 3U);
  EXPECT_EQ(report.unreferenced_vertices, 1U);
  EXPECT_EQ(2 * report.edges, 3 * report.faces);
}

TEST_F(CheckMesh, AreaAndVolumeSurviveSurveyCoordinates) {
  const MeshReport near = check(torus(64));
  EXPECT_NEAR(near.area, 4 * pi * pi * 0.35, 0.03);
  EXPECT_NEAR(near.volume, 2 * pi * pi * 0.35 * 0.35, 0.01);
  Mesh mesh = torus(64, {5e5, 5e6, 300});
  for (Triangle& face : mesh.faces) std::swap(face[0], face[1]);
  const MeshReport far = check(mesh);
  EXPECT_NEAR(far.area, near.area, 1e-7);
  EXPECT_NEAR(far.volume, -near.volume, 1e-7);
}

TEST_F(CheckMesh, AMissingFaceOpensTheMesh) {
  Mesh mesh = torus(10);
  mesh.faces.pop_back();
  const MeshReport report = check(mesh);
  EXPECT_EQ(report.boundary_edges, 3U);
  EXPECT_EQ(report.euler_characteristic, -1);
  EXPECT_TRUE(!report.closed && report.manifold && report.oriented);
  EXPECT_FALSE(report.watertight || report.genus);
}

TEST_F(CheckMesh, AFlippedFaceSpoilsOnlyTheOrientation) {
  Mesh mesh = torus(10);
  std::swap(mesh.faces[5][0], mesh.faces[5][1]);
  const MeshReport report = check(mesh);
  EXPECT_EQ(report.misoriented_edges, 3U);
  EXPECT_TRUE(report.closed && report.manifold && !report.oriented);
  EXPECT_FALSE(report.watertight || report.genus);
}

TEST_F(CheckMesh, SurfacesThatShareAVertexAreNotManifold) {
  Mesh mesh = torus(10);
  add_torus(mesh, 10);
  for (Triangle& face : mesh.faces) std::ranges::replace(face, 150U, 0U);
  const MeshReport report = check(mesh);
  EXPECT_EQ(report.non_manifold_vertices, 1U);
  EXPECT_EQ(report.components, 1U);
  EXPECT_TRUE(report.closed && !report.manifold && report.oriented);
}

TEST_F(CheckMesh, AFaceThatRepeatsAVertexJoinsNothing) {
  Mesh mesh = torus(10);
  add_torus(mesh, 10);
  mesh.faces.push_back({0, 0, 150});
  const MeshReport report = check(mesh);
  EXPECT_EQ(report.degenerate_faces, 1U);
  EXPECT_EQ(report.zero_area_faces, 1U);
  EXPECT_EQ(report.components, 2U);
  EXPECT_FALSE(report.manifold);
}

TEST_F(CheckMesh, CountsOnRandomFacesMatchPlainCounting) {
  Random random(2);
  for (const auto& [vertices, faces] : {std::pair{30U, 300U}, {600U, 120U}, {600U, 400U}}) {
    Mesh mesh{std::vector<Vec3d>(vertices), {}};
    std::map<std::pair<std::uint32_t, std::uint32_t>, int> uses;
    std::vector<std::uint32_t> label(vertices);
    std::iota(label.begin(), label.end(), 0U);
    while (mesh.faces.size() < faces) {
      Triangle face;
      for (std::uint32_t& vertex : face) vertex = random.below(vertices);
      if (std::set(face.begin(), face.end()).size() < 3) continue;
      mesh.faces.push_back(face);
      for (int i = 0; i < 3; ++i) {
        ++uses[std::minmax(face[i], face[(i + 1) % 3])];
        std::ranges::replace(label, std::uint32_t{label[face[i]]}, std::uint32_t{label[face[0]]});
      }
    }
    std::set<std::uint32_t> components;
    std::array<std::uint64_t, 4> edges_by_faces{};
    for (const auto& [edge, count] : uses) {
      components.insert(label[edge.first]);
      ++edges_by_faces[std::min(count, 3)];
    }
    const MeshReport report = check(mesh);
    EXPECT_EQ(report.components, components.size());
    EXPECT_EQ(report.edges, uses.size());
    EXPECT_EQ(report.boundary_edges, edges_by_faces[1]);
    EXPECT_EQ(report.non_manifold_edges, edges_by_faces[3]);
  }
}

TEST_F(CheckMesh, DistancesMatchTryingEveryFace) {
  const Mesh mesh = shuffled(torus(30));
  const std::vector<ScanSource> scans{{folder / "scan.ply", {}, {}}};
  write_synthetic_scan({.points = 500, .noise = 0.01, .outliers = 0.2}, scans[0].path);
  std::vector<double> distances;
  PointBatch batch;
  for (const auto reader = open_scan(scans[0]); reader->read(batch, 100);) {
    for (const Vec3d p : batch.positions) {
      double least = 100;
      for (const auto& [a, b, c] : mesh.faces) {
        least = std::min(least,
                         squared_distance(p, mesh.vertices[a], mesh.vertices[b], mesh.vertices[c]));
      }
      distances.push_back(std::sqrt(least));
    }
  }
  const DistanceStats expected = summarize_distances(distances);
  for (const Workspace& workspace : {cramped(), plan_workspace(96 << 20, folder.path())}) {
    const DistanceStats fit = testing::fit_of(write(mesh), scans, workspace);
    EXPECT_EQ(fit.samples, 500U);
    EXPECT_NEAR(fit.mean, expected.mean, 1e-14);
    EXPECT_NEAR(fit.median, expected.median, 1e-14);
    EXPECT_NEAR(fit.max, expected.max, 1e-14);
  }
}

TEST_F(CheckMesh, TheSampleSpansAllScansEvenly) {
  const std::vector<ScanSource> scans{{folder / "on.ply", {}, {}}, {folder / "above.ply", {}, {}}};
  write_synthetic_scan({.points = 30'000}, scans[0].path);
  write_synthetic_scan({.points = 10'000, .offset = {0, 0, 1000}}, scans[1].path);
  Workspace workspace = cramped();
  workspace.sample_points = 4000;
  const DistanceStats fit = testing::fit_of(write(torus(10)), scans, workspace);
  EXPECT_EQ(fit.samples, 4000U);
  EXPECT_NEAR(fit.mean, 250, 25);
}

TEST_F(CheckMesh, FacesCrossWhereTwoSolidsRunIntoEachOther) {
  Mesh mesh = torus(24);
  add_torus(mesh, 24, {0.1, 0.2, 0.71});
  EXPECT_EQ(check(mesh).crossing_faces, 0);
  add_torus(mesh, 24, {2.5, 0.1, -0.1});
  const std::vector<bool> crossing = CrossingFinder(mesh.vertices, mesh.faces).crossing();
  const std::uint64_t expected = std::count(crossing.begin(), crossing.end(), true);
  EXPECT_GT(expected, 20);
  EXPECT_EQ(check(mesh).crossing_faces, expected);
}

TEST_F(CheckMesh, TheCornersOfAnStlAreJoinedByTheirPlace) {
  const Mesh mesh = shuffled(torus(12));
  std::string text = "solid\n";
  for (const Triangle& face : mesh.faces) {
    text += "facet\nouter loop\n";
    for (const std::uint32_t i : face) {
      const Vec3d v = mesh.vertices[i];
      text += fmt::format("vertex {} {} {}\n", v.x, v.y, v.z);
    }
    text += "endloop\nendfacet\n";
  }
  write_text_file(folder / "mesh.stl", text + "endsolid\n");
  EXPECT_EQ(topology(check_mesh(folder / "mesh.stl", cramped())), topology(check(mesh)));
}

TEST_F(CheckMesh, RefusesWhatItCannotJudge) {
  Mesh mesh = torus(4);
  EXPECT_THROW(std::ignore = check_mesh(write(mesh), {.memory_bytes = 64 << 20}), UsageError);
  EXPECT_THROW(std::ignore = check_mesh(write(mesh), {.scratch_folder = folder / "none"}), IoError);
  mesh.faces.resize(200, {0, 1, 2});
  EXPECT_THROW(std::ignore = check_mesh(write(mesh), cramped()), UsageError);
  mesh.vertices[3].y = HUGE_VAL;
  EXPECT_THROW(std::ignore = check_mesh(write(mesh)), InputError);
  mesh.faces.clear();
  EXPECT_THROW(std::ignore = check_mesh(write(mesh)), InputError);
}

TEST_F(CheckMesh, ReferenceMeshesHaveTheirKnownTopology) {
  SKIP_WITHOUT_SHARED_DATA();
  const std::map<std::string, std::uint64_t> genus_of{
      {"abc_00011084.ply", 6}, {"abc_00994122.ply", 6}, {"anchor_dense.off", 4},
      {"armadillo.off.gz", 0}, {"camel.off.gz", 0},     {"cheese.off.gz", 133},
      {"couplingdown.off", 9}, {"eight.off", 2},        {"elephant.off", 3},
      {"fandisk.off", 0},      {"knot1.off", 1},        {"knot2.off", 2}};
  for (const auto& [name, genus] : genus_of) {
    const MeshReport report = check_mesh(testing::shared_data() / "meshes" / name);
    EXPECT_EQ(report.genus, genus) << name;
    EXPECT_GT(report.volume, 0) << name;
  }
  const std::filesystem::path stanford = testing::shared_data() / "stanford" / "reconstructions";
  const MeshReport bunny = check_mesh(stanford / "bun_zipper.ply.gz");
  EXPECT_EQ(bunny.boundary_edges, 223U);
  EXPECT_EQ(bunny.unreferenced_vertices, 1113U);
  EXPECT_EQ(check_mesh(stanford / "dragon_vrip_res3.ply.gz").non_manifold_edges, 2094U);
}

}  // namespace
}  // namespace ashlar
