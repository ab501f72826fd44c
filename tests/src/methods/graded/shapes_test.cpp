#include "tests/src/methods/graded/shapes.hpp"

#include <gtest/gtest.h>

#include "src/mesh/core/triangle_distance.hpp"
#include "src/methods/graded/plainness.hpp"
#include "src/methods/graded/rims.hpp"
#include "src/surface/thinning.hpp"

namespace ashlar::graded::testing {
namespace {

constexpr double shape_noise = 0.08;
/// From the middle: what is judged lies well within the scan.
constexpr double judged_radius = 12;

double flat(Vec3d p) { return p.z; }

/// \param slope of each face
Solid wedge(double slope) {
  return [slope](Vec3d p) { return (p.z + slope * std::abs(p.x)) / std::hypot(1, slope); };
}

class Shapes : public ::testing::TestWithParam<std::uint64_t> {
 protected:
  void reconstruct(Solid solid, const std::function<bool(Vec3d)>& seen = {}, double step = 0) {
    scene = {std::move(solid), GetParam()};
    const std::vector<VoxelSum> points = scene.scan(step > 0 ? 0 : shape_noise, seen, step);
    surfels = surfels_of(points, float(step));
    mesh = mesh_of(scene, points, surfels, float(std::max(shape_noise, step / std::sqrt(12))));
  }

  struct Errors {
    double rms = 0;     ///< Of the faces' centres, by area.
    double tilted = 0;  ///< The share of the area that is over 5 degrees off.
    double area = 0;
    int faces = 0;
  };
  [[nodiscard]] Errors errors() const {
    Errors sums;
    for (const Face& face : mesh.faces) {
      const auto [a, b, c] = corners(face);
      const Vec3d centre = (a + b + c) / 3, area = cross(b - a, c - a) / 2;
      if (norm(scene.local(centre)) > judged_radius) continue;
      sums.area += norm(area);
      ++sums.faces;
      sums.rms += norm(area) * scene.distance(centre) * scene.distance(centre);
      sums.tilted += dot(area, scene.normal(centre)) < 0.996 * norm(area) ? norm(area) : 0;
    }
    EXPECT_GT(sums.area, 300);
    return {std::sqrt(sums.rms / sums.area), sums.tilted / sums.area, sums.area, sums.faces};
  }

  /// From a point in the solid's frame to the mesh.
  [[nodiscard]] double gap(Vec3d p) const {
    double least = INFINITY;
    for (const Face& face : mesh.faces) {
      const auto [a, b, c] = corners(face);
      least = std::min(least, squared_distance(scene.world(p), a, b, c));
    }
    return std::sqrt(least);
  }
  [[nodiscard]] double widest_gap_along_y() const {
    double widest = 0;
    for (int i = -20; i <= 20; ++i) widest = std::max(widest, gap({0, 0.47 * i, 0}));
    return widest;
  }

  /// Of the judged surfels that `counts`.
  [[nodiscard]] double plain_share(const std::function<bool(Vec3d)>& counts,
                                   Tolerance tolerance = {}) const {
    double plain = 0, all = 0;
    for (const Surfel& surfel : mark_plain(surfels, BitGrid(shape_core), shape_core, tolerance)) {
      const Vec3d at = scene.local(surfel.key.cell().as<double>() + Vec3d::all(0.5));
      if (!surfel.is(Surfel::accepted) || norm(at) > judged_radius || !counts(at)) continue;
      ++all;
      plain += int(surfel.is(Surfel::plain));
    }
    EXPECT_GT(all, 5);
    return plain / all;
  }
  static bool anywhere(Vec3d /*at*/) { return true; }

  [[nodiscard]] TriangleCorners corners(const Face& face) const {
    return {position_of(mesh.vertices[face[0]]), position_of(mesh.vertices[face[1]]),
            position_of(mesh.vertices[face[2]])};
  }

  Scene scene{flat, 0};
  std::vector<Surfel> surfels;
  MeshPiece mesh;
};

TEST_P(Shapes, ANoisyPlaneIsFlatAndKnowsItsNoise) {
  reconstruct(flat);
  EXPECT_LT(errors().rms, shape_noise / 5);
  EXPECT_LT(errors().tilted, 0.005);
  std::ranges::sort(surfels, {}, &Surfel::noise);
  // A sample is the mean of a point or two.
  EXPECT_NEAR(surfels[surfels.size() / 2].noise(), 0.8 * shape_noise, 0.2 * shape_noise);
}

TEST_P(Shapes, OnlyAToleranceOfZeroKeepsAPlaneOnItsLevel) {
  reconstruct(flat);
  EXPECT_GT(plain_share(anywhere), 0.6);
  EXPECT_EQ(plain_share(anywhere, {0}), 0);
}

TEST_P(Shapes, RoundedCoordinatesMakeNoTerraces) {
  constexpr double step = 0.7;
  reconstruct(flat, {}, step);
  EXPECT_LT(errors().rms, step / 15);
  EXPECT_LT(errors().tilted, 0.1);
}

TEST_P(Shapes, WedgesHaveStraightCreases) {
  for (const double slope : {1.0, -1.0, 0.5, -0.5}) {
    SCOPED_TRACE(slope);
    reconstruct(wedge(slope));
    EXPECT_LT(widest_gap_along_y(), 0.15);
    EXPECT_LT(errors().rms, shape_noise / 3);
    EXPECT_LT(errors().tilted, 0.03);
  }
}

TEST_P(Shapes, AStairHasItsCorners) {
  // A step 7 high on a floor, whose end is free.
  reconstruct([](Vec3d p) { return std::min(p.z + 7, max_component(p)); });
  EXPECT_LT(gap({0, 0, 0}), 0.25);
  EXPECT_LT(gap({0, 0, -7}), 0.25);
  EXPECT_LT(errors().rms, shape_noise / 2);
  EXPECT_LT(errors().tilted, 0.05);
}

TEST_P(Shapes, ACylinderIsRoundAndKeepsItsRadius) {
  reconstruct([](Vec3d p) { return std::hypot(p.x, p.z) - 7; });
  EXPECT_LT(errors().rms, shape_noise / 2);
  EXPECT_LT(errors().tilted, 0.1);
  EXPECT_LT(plain_share(anywhere, {0.01F}), 0.05);
}

TEST_P(Shapes, AThinSlabKeepsBothFaces) {
  reconstruct([](Vec3d p) { return std::abs(p.z) - 1.1; });
  EXPECT_NEAR(errors().area, 2 * 3.1416 * judged_radius * judged_radius, 30);
  EXPECT_LT(errors().rms, shape_noise / 3);
  EXPECT_LT(plain_share(anywhere), 0.05);
}

TEST_P(Shapes, ReliefKeepsItsDepth) {
  constexpr double depth = 0.4, wave = 0.6;
  reconstruct([](Vec3d p) { return p.z - depth * std::sin(wave * p.x) * std::sin(wave * p.y); });
  EXPECT_LT(errors().rms, depth / 6);
}

TEST_P(Shapes, AHalfPlaneEndsWithItsPoints) {
  reconstruct(flat, [](Vec3d p) { return p.x < 0; });
  EXPECT_EQ(plain_share([](Vec3d p) { return p.x > -0.3; }), 0);
  for (MeshVertex& vertex : mesh.vertices)
    vertex.marks |= vertex.support < Node::rim_support ? MeshVertex::dropped : 0;
  mesh = clip_to_rims(patch_of(mesh), shape_core);
  int on_rim = 0;
  for (const MeshVertex& vertex : mesh.vertices) {
    const Vec3d at = scene.local(position_of(vertex));
    if ((vertex.marks & MeshVertex::boundary) == 0 || norm(at) > judged_radius) continue;
    ++on_rim;
    EXPECT_NEAR(at.x, 0.3, 1.2);
    EXPECT_NEAR(at.z, 0, shape_noise);
  }
  EXPECT_GT(on_rim, 20);
}

TEST_P(Shapes, ThinningKeepsTheCreaseAndTheTopology) {
  reconstruct(wedge(1));
  const auto euler = [&] { return std::ssize(mesh.vertices) - std::ssize(mesh.faces) / 2; };
  const auto before = std::pair(euler(), errors().faces);
  const Thinned thinned = thin_block(patch_of(mesh), shape_core, {false});
  mesh = {};
  for (const ThinnedVertex& vertex : thinned.vertices) mesh.vertices.push_back(vertex.vertex);
  std::vector<std::array<CellKey, 3>> faces;
  faces.reserve(thinned.faces.size());
  for (const ThinnedFace& face : thinned.faces)
    faces.push_back({face.key, face.others[0], face.others[1]});
  number_faces(faces, shape_core, mesh);
  EXPECT_EQ(euler(), before.first);
  EXPECT_LT(errors().faces, before.second / 3);
  EXPECT_LT(widest_gap_along_y(), 0.2);
  EXPECT_LT(errors().rms, shape_noise / 2);
}

INSTANTIATE_TEST_SUITE_P(, Shapes, ::testing::Values(1, 2, 3));

}  // namespace
}  // namespace ashlar::graded::testing
