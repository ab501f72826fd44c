// The kernels between a rough mesh and a finished one.
#include <gtest/gtest.h>

#include "src/mesh/core/triangle_tree.hpp"
#include "src/mesh/edit/decimation.hpp"
#include "src/mesh/edit/handles.hpp"
#include "src/mesh/edit/islands.hpp"
#include "src/mesh/edit/orientation.hpp"
#include "src/mesh/fit/point_fit.hpp"
#include "src/mesh/fit/quadric_batch.hpp"
#include "src/mesh/fit/smoothing.hpp"
#include "tests/src/surfaces.hpp"

namespace ashlar::testing {
namespace {

constexpr Box half_scene{{}, {16, 32, 32}};

bool same_places(std::span<const MeshVertex> a, std::span<const MeshVertex> b) {
  return std::ranges::equal(a, b, {}, &MeshVertex::position, &MeshVertex::position);
}

void flip_at_random(MeshPatch& mesh) {
  Random random(1);
  for (Face& face : mesh.faces) {
    if (random.below(2) == 0) std::swap(face[1], face[2]);
  }
}

MeshPatch smoothed(MeshPatch mesh, int steps, bool closed = false) {
  smooth(mesh, Rings(mesh), steps, closed);
  return mesh;
}

MeshPatch fitted(MeshPatch mesh, std::span<const VoxelSum> voxels, double noise) {
  const std::vector<Vec3f> normals = vertex_normals(mesh, Rings(mesh), mesh.own_vertices);
  PointFit(mesh.vertices, normals, FitOptions::for_sampling(0.25, noise, 2.5))
      .attempt(0, grid_of(voxels));
  return mesh;
}

/// From the corners and centres of one mesh's faces to the other mesh.
double farthest_between(const MeshPatch& from, const MeshPatch& to) {
  const auto triangles_of = [](const MeshPatch& mesh) {
    std::vector<TriangleCorners> triangles;
    triangles.reserve(mesh.faces.size());
    for (const auto& [a, b, c] : mesh.faces)
      triangles.push_back(
          {place_of(mesh.vertices[a]), place_of(mesh.vertices[b]), place_of(mesh.vertices[c])});
    return triangles;
  };
  const std::vector<TriangleCorners> triangles = triangles_of(to);
  const TriangleTree tree(triangles);
  double farthest = 0;
  for (const auto& [a, b, c] : triangles_of(from)) {
    for (const Vec3d p : {a, b, c, (a + b + c) / 3})
      farthest = std::max(farthest, tree.nearest_squared(p));
  }
  return std::sqrt(farthest);
}

TEST(Smoothing, WearsDownTerracesAndKeepsTheVolume) {
  const MeshPatch rough = mesh_of(to_ball, false);
  const MeshPatch mesh = smoothed(rough, 8);
  EXPECT_LT(error_of(mesh, to_ball), 0.6 * error_of(rough, to_ball));
  EXPECT_NEAR(volume_of(mesh) / volume_of(rough), 1, 0.005);
}

TEST(Smoothing, DoesNotDependOnOrientationOrOnTheShortcutForClosedMeshes) {
  MeshPatch rough = mesh_of(to_ring, false);
  const MeshPatch expected = smoothed(rough, 4, true);
  flip_at_random(rough);
  EXPECT_TRUE(same_places(smoothed(rough, 4).vertices, expected.vertices));
}

TEST(Smoothing, APatchWithItsHaloEqualsTheWhole) {
  const MeshPatch whole = mesh_of(to_ring, false);
  MeshPatch part = whole;
  std::erase_if(part.faces, [&](const Face& face) {
    return !std::ranges::all_of(face, [&](std::uint32_t i) {
      return half_scene.grown(smoothing_halo(3)).contains(whole.vertices[i].key.cell());
    });
  });
  ASSERT_LT(part.faces.size(), whole.faces.size());
  const auto own = [](MeshPatch mesh) {
    std::erase_if(mesh.vertices,
                  [](const MeshVertex& v) { return !half_scene.contains(v.key.cell()); });
    return mesh.vertices;
  };
  EXPECT_TRUE(same_places(own(smoothed(part, 3)), own(smoothed(whole, 3))));
}

TEST(Smoothing, SupportHoldsAllButASpike) {
  MeshPatch mesh = smoothed(mesh_of(to_ball, true), 8);
  for (MeshVertex& vertex : mesh.vertices) vertex.support = 255;
  EXPECT_TRUE(same_places(smoothed(mesh, 8).vertices, mesh.vertices));
  MeshVertex& tip = mesh.vertices[100];
  tip.offset += (normal_of(to_ball, place_of(tip)) * (0.9 * subvoxel)).as<int>();
  EXPECT_LT(to_ball(place_of(smoothed(mesh, 8).vertices[100])), 0.4);
}

TEST(Fairing, SmoothsOnlyWhatLiesOffTheSamplesAndInsideTheBlock) {
  MeshPatch rough = mesh_of(to_ball, false);
  for (MeshVertex& vertex : rough.vertices)
    vertex.sample_distance = vertex.key.cell().z > 12 ? 255 : 0;
  BlockMesh block(rough, half_scene);
  MeshPatch before, after;
  const std::vector<MeshVertex> start = block.vertices;
  fair(block, 20);
  for (std::uint32_t i = 0; i < start.size(); ++i) {
    if (start[i].sample_distance == 0 || block.fan(i).ring.empty()) {
      ASSERT_EQ(block.vertices[i].position(), start[i].position());
    } else {
      before.vertices.push_back(start[i]);
      after.vertices.push_back(block.vertices[i]);
    }
  }
  EXPECT_LT(error_of(after, to_ball), 0.7 * error_of(before, to_ball));
}

TEST(VertexNormals, FollowTheSurfaceWithOrWithoutOrientation) {
  MeshPatch mesh = mesh_of(to_ball, true);
  const std::vector<Vec3f> outward = vertex_normals(mesh, Rings(mesh), mesh.own_vertices);
  flip_at_random(mesh);
  const std::vector<Vec3f> either = unsigned_normals(mesh, Rings(mesh));
  for (std::size_t i = 0; i < mesh.vertices.size(); ++i) {
    const Vec3f truth = normal_of(to_ball, place_of(mesh.vertices[i])).as<float>();
    ASSERT_GT(dot(outward[i], truth), 0.99);
    ASSERT_GT(std::abs(dot(either[i], truth)), 0.99);
  }
}

TEST(PointFit, BringsAMeshCloserThanTheNoise) {
  const MeshPatch mesh = fitted(smoothed(mesh_of(to_ball, false), 4), scan_of(to_ball, 0.1), 0.1);
  EXPECT_LT(error_of(mesh, to_ball), 0.03);
  for (const MeshVertex& vertex : mesh.vertices) {
    ASSERT_EQ(vertex.support, 255);
  }
}

TEST(PointFit, LeavesAloneWhatNoPointIsNear) {
  const MeshPatch rough = smoothed(mesh_of(to_ball, false), 4);
  const MeshPatch mesh = fitted(rough, scan_of(to_ball, 0, [](Vec3d p) { return p.z < 16; }), 0);
  for (std::size_t i = 0; i < mesh.vertices.size(); ++i) {
    if (place_of(rough.vertices[i]).z < 19) continue;
    ASSERT_EQ(mesh.vertices[i].support, 0);
    ASSERT_EQ(mesh.vertices[i].position(), rough.vertices[i].position());
  }
}

TEST(PointFit, TellsAFlatFaceFromABall) {
  const auto flat_share = [](const SignedDistance& shape) {
    const MeshPatch mesh = fitted(smoothed(mesh_of(shape, false), 4), scan_of(shape, 0.02), 0.02);
    return double(std::ranges::count(mesh.vertices, MeshVertex::flat, &MeshVertex::marks)) /
           double(mesh.vertices.size());
  };
  EXPECT_GT(flat_share(to_cube), 0.4);
  EXPECT_EQ(flat_share(to_ball), 0);
}

TEST(QuadricBatch, AFitHasTheCurvatureOfTheBallWhateverItsCompanions) {
  const CentroidGrid grid = grid_of(scan_of(to_ball));
  constexpr float radius = 3;
  QuadricBatch batch(grid, {radius, 0.5F, 0.3F, 100, 0});
  Random random(2);
  std::array<Vec3i, QuadricBatch::size> positions, copies;
  std::array<Vec3f, QuadricBatch::size> normals, same;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const Vec3d normal = normalized(Vec3d{2, 2, 2} + random_offset(random));
    positions[i] = ((middle + normal * (ball_radius + 0.3)) * subvoxel).as<int>();
    normals[i] = normal.as<float>();
  }
  const auto fits = batch.fit(positions, normals);
  for (std::size_t i = 0; i < fits.size(); ++i) {
    const auto& c = fits[i].surface.c;
    EXPECT_NEAR(c[0] * radius, -0.3, 0.02);
    EXPECT_NEAR((c[3] + c[5]) / radius, -1 / ball_radius, 0.005);
    copies.fill(positions[i]);
    same.fill(normals[i]);
    EXPECT_EQ(batch.fit(copies, same)[0].surface.c, c);
  }
}

/// \param support of all its vertices \return the mesh, and how many handles were closed
std::pair<MeshPatch, int> with_handles_closed(const SignedDistance& shape, std::uint8_t support) {
  MeshPatch mesh = mesh_of(shape, true);
  for (MeshVertex& vertex : mesh.vertices) vertex.support = support;
  BlockMesh block(mesh, scene);
  const int closed = close_small_handles(block);
  return {patch_of(block.piece()), closed};
}

/// A plate with bores of these radii.
SignedDistance bored_plate(const std::vector<double>& radii) {
  return [radii](Vec3d p) {
    p -= middle;
    double distance = std::max({std::abs(p.x) - 13, std::abs(p.y) - 8, std::abs(p.z) - 4});
    for (std::size_t i = 0; i < radii.size(); ++i)
      distance = std::max(distance, radii[i] - std::hypot(p.x + 8 - 8 * double(i), p.y));
    return distance;
  };
}

TEST(Handles, APinholeIsClosedAndABoreStaysIfPointsShowIt) {
  const SignedDistance plate = bored_plate({0.8, 1.7, 3.2});
  expect_closed(mesh_of(plate, true), 3);
  expect_closed(with_handles_closed(plate, 255).first, 2);
  expect_closed(with_handles_closed(plate, 0).first, 1);
}

TEST(Handles, AThinBridgeIsCutButNeverTheOnlyOne) {
  const auto bridged = [](int bridges) {
    return [bridges](Vec3d p) {
      p -= middle;
      double distance =
          std::max({std::abs(std::abs(p.x) - 6) - 3, std::abs(p.y) - 12, std::abs(p.z) - 4});
      for (int i = 0; i < bridges; ++i)
        distance =
            std::min(distance, std::max(std::abs(p.x) - 6, std::hypot(p.y + 8 - 8 * i, p.z) - 0.9));
      return distance;
    };
  };
  for (const int bridges : {1, 2, 3}) {
    const auto [mesh, closed] = with_handles_closed(bridged(bridges), 255);
    EXPECT_EQ(closed, bridges - 1);
    expect_closed(mesh, 0);
  }
}

TEST(Handles, RandomSpongesStayClosedManifoldsAndLoseAHandleWithEachCut) {
  for (int seed = 0; seed < 6; ++seed) {
    Random random(seed);
    Grid<float> field(scene);
    for_each_voxel(scene, [&](Vec3i v) { field[v] = float(random.uniform()) - 0.62F; });
    const SignedDistance sponge = [&](Vec3d p) {
      return Box::cube(9).moved(Vec3i::all(8)).contains(p.as<int>()) ? field[p.as<int>()] : 1;
    };
    const MeshPatch before = mesh_of(sponge, false);
    BlockMesh block(before, scene);
    const int closed = close_small_handles(block);
    EXPECT_GT(closed, 5);
    expect_closed(patch_of(block.piece()), 1 - euler_characteristic_of(before) / 2 - closed);
  }
}

TEST(Decimation, KeepsTheGenusAndItsBoundBothWaysOverTwoPasses) {
  const MeshPatch fine = mesh_of(to_ring, true);
  for (const float error : {0.1F, 0.5F, 20.0F}) {
    MeshPatch mesh = fine;
    for (const bool resumed : {false, true}) {
      BlockMesh block(mesh, scene);
      decimate(block, {.error = error}, resumed);
      mesh = patch_of(block.piece());
    }
    expect_closed(mesh, 1);
    EXPECT_LT(mesh.faces.size(), fine.faces.size() * 2 / 3);
    EXPECT_LE(farthest_between(mesh, fine), error);
    EXPECT_LE(farthest_between(fine, mesh), error);
  }
}

TEST(Decimation, OnAverageGivesBackTheVolume) {
  const MeshPatch fine = mesh_of(to_ball, true);
  BlockMesh block(fine, scene);
  decimate(block, {.error = 0.15F, .on_average = true}, false);
  const MeshPatch mesh = patch_of(block.piece());
  expect_closed(mesh, 0);
  EXPECT_LT(mesh.faces.size(), fine.faces.size() / 4);
  EXPECT_NEAR(volume_of(mesh) / volume_of(fine), 1, 0.005);
}

TEST(Decimation, BlocksThatKnowNothingOfEachOtherStillJoin) {
  const MeshPatch fine = mesh_of(to_ring, true);
  std::vector<std::array<CellKey, 3>> faces;
  MeshPiece joined;
  for (const Box core : {half_scene, half_scene.moved({16, 0, 0})}) {
    BlockMesh block(fine, core);
    decimate(block, {.error = 0.3F}, false);
    const MeshPiece piece = block.piece();
    const auto key = [&](std::size_t i) {
      return i < piece.vertices.size() ? piece.vertices[i].key
                                       : piece.ghosts[i - piece.vertices.size()];
    };
    for (const auto& [a, b, c] : piece.faces) faces.push_back({key(a), key(b), key(c)});
    joined.vertices.insert(joined.vertices.end(), piece.vertices.begin(), piece.vertices.end());
  }
  std::ranges::sort(joined.vertices, {}, &MeshVertex::key);
  number_faces(faces, scene, joined);
  expect_closed(patch_of(joined), 1);
  EXPECT_LT(joined.faces.size(), fine.faces.size() / 2);
}

TEST(Islands, ASpeckBesideAnObjectGoesAndLeavesItWhole) {
  const MeshPatch mesh = mesh_of(
      [](Vec3d p) {
        return std::min(to_ball(p), norm(p - centre_of({3, 3, 3})) - 0.6);
      },
      false);
  const PieceView view{mesh.vertices, {}, mesh.faces, {}};
  const PieceParts labelled = label_parts(view, scene.size().x);
  const std::vector<PartWeight>& weights = labelled.parts.weights;
  ASSERT_EQ(weights.size(), 2);
  const auto largest = double(std::max(weights[0].amount, weights[1].amount));
  std::vector<bool> keep;
  keep.reserve(labelled.of_vertex.size());
  for (const std::uint32_t part : labelled.of_vertex)
    keep.push_back(!is_island(weights[part], largest, {}));
  expect_closed(patch_of(keep_vertices(view, keep)), 0);
}

TEST(Islands, AmpleSupportKeepsASmallObjectButNotABubble) {
  EXPECT_FALSE(is_island({3000, 3000}, 1e9, {}));
  EXPECT_TRUE(is_island({100, 100}, 1e9, {}));
  EXPECT_TRUE(is_island({30'000, 3000}, 1e9, {}));
  EXPECT_FALSE(is_island({30'000, 3000}, 3000, {}));
}

TEST(Orientation, FacesFlippedAtRandomEndUpOutward) {
  MeshPatch mesh = mesh_of(to_ring, true);
  for (MeshVertex& vertex : mesh.vertices) vertex.sample_distance = vertex.key.cell().x / 6 % 2;
  flip_at_random(mesh);
  const std::vector<FaceOrientation> labels = label_orientations(mesh);
  const auto flips =
      choose_orientations(link_orientations(mesh, labels), vote_orientations(mesh, labels, {}, {}));
  ASSERT_GT(flips.size(), 4);
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (labels[i] % 2 != flips[labels[i] / 2]) std::swap(mesh.faces[i][1], mesh.faces[i][2]);
  }
  expect_closed(mesh, 1);
}

}  // namespace
}  // namespace ashlar::testing
