#include <gtest/gtest.h>

#include "src/base/random.hpp"
#include "src/grid/parts.hpp"
#include "src/mesh/core/crossing_finder.hpp"
#include "src/methods/graded/extraction.hpp"
#include "src/methods/graded/rims.hpp"

namespace ashlar::graded {
namespace {

constexpr Box coarse_core = Box::cube(12), fine_core = Box::cube(24);

/// Distances of all sizes and either sign, so that cubes of every case have vertices anywhere.
Node random_node(Random& random, Vec3i at, bool outside) {
  const double size = random.uniform();
  const auto value = std::int16_t(1 + 12'000 * size * size * size);
  const bool inside = !outside && random.below(4) == 0;
  return {CellKey(at), std::int16_t(inside ? -value : value), std::uint8_t(random.below(256))};
}

struct Flaws {
  std::size_t crossing = 0;
  std::size_t unexposed = 0;  ///< The faces that the search for crossings would pass over.

  /// \param step that positions are rounded to, in subvoxels
  void add(std::span<const MeshVertex> vertices, std::span<const Face> faces, int step) {
    std::vector<Vec3d> positions;
    for (const MeshVertex& vertex : vertices)
      positions.push_back((vertex.position() / step).as<double>());
    const CrossingFinder finder(positions, faces);
    const std::vector<bool> crosses = finder.crossing();
    for (std::uint32_t face = 0; face < faces.size(); ++face) {
      const bool exposed = std::ranges::any_of(faces[face], [&](std::uint32_t i) {
        return (vertices[i].marks & (MeshVertex::exposed | MeshVertex::seam)) != 0;
      });
      const bool flawed = crosses[face] || !finder.has_area(face);
      ASSERT_TRUE(exposed || !flawed);
      crossing += int(flawed);
      unexposed += int(!exposed);
    }
  }
};

/// A hundredth of a voxel, which is coarser than any file's `float`.
constexpr int rounding_step = subvoxel / 100;

TEST(GradedExtraction, OnlyExposedFacesCrossWhereTwoLevelsMeet) {
  Flaws flaws;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    Random random(seed);
    std::vector<Node> coarse, fine;
    BitGrid split(coarse_core.grown(1));
    for_each_voxel(split.box(), [&](Vec3i v) {
      coarse.push_back(random_node(random, v, !coarse_core.grown(-1).contains(v)));
      if (!coarse_core.grown(-2).contains(v) || v.x + int(random.below(3)) > 7) return;
      coarse.back().flags = Node::split;
      split.set(v);
    });
    split.refined().for_each([&](Vec3i v) { fine.push_back(random_node(random, v, false)); });
    const MeshPiece above = extract_mesh(coarse, {}, coarse_core);
    MeshPiece whole = extract_mesh(fine, coarse, fine_core);
    ASSERT_TRUE(whole.ghosts.empty() && above.ghosts.empty());
    const auto first = std::uint32_t(whole.vertices.size());
    for (Face& face : whole.faces) {
      for (std::uint32_t& corner : face) {
        if (corner >= first)
          corner =
              first + (find_key<MeshVertex>(above.vertices, whole.coarser_ghosts[corner - first]) -
                       above.vertices.data());
      }
    }
    for (const auto& [a, b, c] : above.faces)
      whole.faces.push_back({first + a, first + b, first + c});
    for (MeshVertex vertex : above.vertices) {
      vertex.key = CellKey(vertex.key.cell() * 2);
      vertex.offset = vertex.offset * 2;
      whole.vertices.push_back(vertex);
    }
    flaws.add(whole.vertices, whole.faces, seed % 2 == 0 ? 1 : rounding_step);
  }
  EXPECT_GT(flaws.unexposed, 2000);
}

TEST(GradedExtraction, OnlyExposedFacesCrossAtARoundedRim) {
  Flaws flaws;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    Random random(seed);
    std::vector<Node> nodes;
    for_each_voxel(fine_core.grown(1), [&](Vec3i v) {
      nodes.push_back(random_node(random, v, !fine_core.grown(-1).contains(v)));
      if (random.below(40) != 0) nodes.back().support = 255;
    });
    MeshPiece piece = extract_mesh(nodes, {}, fine_core);
    for (MeshVertex& vertex : piece.vertices)
      vertex.marks |= vertex.support < Node::rim_support ? MeshVertex::dropped : 0;
    const std::array views{PieceView{piece.vertices, piece.ghosts, piece.faces, {}}};
    const MeshPiece clipped =
        clip_to_rims(assemble_patch(views, fine_core.size().x, fine_core.grown(1)), fine_core);
    flaws.add(clipped.vertices, clipped.faces, rounding_step);
  }
  EXPECT_GT(flaws.crossing, 20);
  EXPECT_GT(flaws.unexposed, 2000);
}

}  // namespace
}  // namespace ashlar::graded
