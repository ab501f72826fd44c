#include <gtest/gtest.h>

#include <map>

#include "src/base/random.hpp"
#include "src/mesh/core/vertex_link.hpp"
#include "src/solid/extraction.hpp"
#include "src/solid/seeds.hpp"

namespace ashlar::solid {
namespace {

constexpr Box room = Box::cube(8);

/// Labels each face within the room at random; those on its walls are outside.
std::vector<SurfaceVoxel> random_labels(Random& random, double share) {
  Grid<std::uint8_t> faces(room);
  for_each_voxel(room, [&](Vec3i v) {
    for (int axis = 0; axis < 3; ++axis) {
      if (v[axis] == 0 || random.uniform() >= share) continue;
      faces[v] |= face_bit(axis, 0);
      faces[v - Vec3i::unit(axis)] |= face_bit(axis, 1);
    }
  });
  std::vector<SurfaceVoxel> surface;
  for_each_voxel(room, [&](Vec3i v) {
    if (faces[v] != 0 && faces[v] != all_faces) surface.push_back({CellKey(v, faces[v])});
  });
  return surface;
}

struct KeyedMesh {
  std::map<CellKey, Vec3i> vertices;
  std::vector<std::array<CellKey, 3>> faces;
  friend bool operator==(const KeyedMesh&, const KeyedMesh&) = default;
};

/// Extracts brick by brick, and joins the pieces by key alone.
KeyedMesh extract_in_bricks(const std::vector<SurfaceVoxel>& surface, int edge) {
  KeyedMesh mesh;
  for_each_voxel(Box::cube(8 / edge + 1), [&](Vec3i brick) {
    const Box core = Box::cube(edge).moved(brick * edge);
    std::vector<SurfaceVoxel> near;
    std::copy_if(
        surface.begin(), surface.end(), std::back_inserter(near),
        [&](const SurfaceVoxel& v) { return core.grown(extraction_halo).contains(v.key.cell()); });
    const MeshPiece piece = extract_mesh(near, core);
    std::vector<CellKey> keys;
    for (const MeshVertex& vertex : piece.vertices) {
      EXPECT_TRUE(mesh.vertices.emplace(vertex.key, vertex.position()).second);
      keys.push_back(vertex.key);
    }
    keys.insert(keys.end(), piece.ghosts.begin(), piece.ghosts.end());
    for (const auto& [a, b, c] : piece.faces) mesh.faces.push_back({keys[a], keys[b], keys[c]});
  });
  std::sort(mesh.faces.begin(), mesh.faces.end());
  return mesh;
}

TEST(Extraction, RandomLabelsAlwaysGiveAClosedManifold) {
  Random random(1);
  std::size_t extra_vertices = 0;
  for (int round = 0; round < 270; ++round) {
    const std::vector<SurfaceVoxel> surface = random_labels(random, 0.1 * (1 + round % 9));
    const KeyedMesh mesh = extract_in_bricks(surface, 16);
    ASSERT_EQ(extract_in_bricks(surface, 3), mesh) << "round " << round;

    std::map<CellKey, std::vector<LinkEdge>> links;
    const auto id = [](CellKey key) { return std::bit_cast<std::uint32_t>(key); };
    for (const auto& face : mesh.faces) {
      for (int i = 0; i < 3; ++i) {
        ASSERT_NE(face[i], face[(i + 1) % 3]);
        ASSERT_TRUE(mesh.vertices.contains(face[i]));
        links[face[i]].emplace_back(id(face[(i + 1) % 3]), id(face[(i + 2) % 3]));
      }
    }
    ASSERT_EQ(links.size(), mesh.vertices.size());
    for (auto& [key, link] : links) {
      ASSERT_EQ(classify_link(link), LinkShape{.edges = link.size()}) << "round " << round;
      extra_vertices += int(key.slot() >= 2);
    }
  }
  EXPECT_GT(extra_vertices, 1000) << "the hard cases never came up";
}

constexpr Box space = Box::around({}, 36);

template <class Member>
BitGrid samples_where(Member member) {
  BitGrid samples(space);
  for_each_voxel(space, [&](Vec3i v) {
    if (member(v.as<double>())) samples.set(v);
  });
  return samples;
}

bool on_sphere(Vec3d p, double radius) { return std::abs(norm(p) - radius) < 0.9; }

Seeds bare_seeds(const BitGrid& samples) {
  return find_seeds(samples, Grid<Direction>(Box::around({}, 22)));
}

TEST(Seeds, AHoleIsClosedAtItsNeck) {
  const Seeds seeds =
      bare_seeds(samples_where([](Vec3d p) { return on_sphere(p, 20) && p.z < 18; }));
  EXPECT_FALSE(seeds.shell());
  EXPECT_TRUE((seeds.inside[{0, 0, 14}]));
  EXPECT_FALSE((seeds.inside[{0, 0, 21}]));
  EXPECT_FALSE((seeds.inside.dilated(1) - seeds.inside - seeds.open).any());
}

TEST(Seeds, ACavityIsOutside) {
  const Seeds seeds =
      bare_seeds(samples_where([](Vec3d p) { return on_sphere(p, 20) || on_sphere(p, 10); }));
  EXPECT_TRUE((seeds.inside[{15, 0, 0}]));
  EXPECT_FALSE((seeds.inside[{0, 0, 0}]));
}

TEST(Seeds, AFlatPatchGetsItsMedialAxis) {
  const BitGrid samples = samples_where([](Vec3d p) { return p.z == 0 && norm(p) < 20; });
  const Seeds seeds = bare_seeds(samples);
  EXPECT_TRUE(seeds.shell());
  EXPECT_FALSE((samples - seeds.inside).any());
  EXPECT_FALSE((seeds.inside - samples.dilated_cube(2)).any());
}

}  // namespace
}  // namespace ashlar::solid
