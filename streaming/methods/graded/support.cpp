#include "streaming/methods/graded/support.hpp"

#include <bit>
#include <optional>

#include "src/methods/graded/data_edge.hpp"
#include "src/methods/graded/distance.hpp"
#include "src/methods/graded/piercing.hpp"
#include "streaming/sight/rays.hpp"

namespace ashlar::graded {
namespace {

int centroids_below(const Brick& brick) { return brick.level > 0 ? 1 : 0; }

Window centroids_window(const Brick& brick) {
  return Window{brick.corner(), brick.core().grown(edge_point_halo)}.coarser(
      -centroids_below(brick));
}

void hold_piece_to_data(const MeshLayer& pieces, const Pyramid& sums, const Brick& brick,
                        std::span<MeshVertex> vertices) {
  const Window window = Window::around(brick, edge_reach);
  BitGrid unsupported(window.box);
  for_each_item(pieces, window, [&](const MeshVertex& vertex) {
    if (vertex.support < Node::rim_support) unsupported.set(vertex.key.cell());
  });
  if (!unsupported.any()) return;
  const int below = centroids_below(brick);
  const Window around = centroids_window(brick);
  const CentroidGrid centroids(gather(sums.levels[brick.level - below], around), around.box, 0, {});
  hold_to_data(vertices, unsupported.dilated_cube(edge_reach), centroids, below);
}

Vec3l block_of(const Brick& brick) {
  return brick.corner() >> std::countr_zero(unsigned(sight::block_edge));
}

void pierce_piece(const MeshLayer& pieces, const RayLayer& rays, const Brick& brick,
                  std::span<MeshVertex> vertices) {
  const Entries records = rays.find(block_of(brick), brick.level);
  if (records.empty() || vertices.empty()) return;
  const MeshPatch patch = gather(pieces, Window::around(brick, piercing_halo));
  Piercing piercing(patch, (brick.corner() - block_of(brick) * sight::block_edge).as<int>());
  if (!piercing.has_work()) return;
  for (const Entry entry : records) piercing.add(rays.read(entry).segments);
  piercing.apply(vertices);
}

}  // namespace

StoredMesh settle_support(Engine& engine, const StoredMesh& mesh, const Pyramid& sums,
                          const std::optional<RayLayer>& rays) {
  std::vector<AnyLayer> inputs = sums.first(std::max(1, mesh.totals().top_level));
  if (rays) inputs.push_back(*rays);
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&,
                          Declared) {
    const auto piece = mesh.pieces.read(brick);
    std::vector<MeshVertex> vertices(piece.vertices.begin(), piece.vertices.end());
    hold_piece_to_data(mesh.pieces, sums, brick, vertices);
    if (rays) pierce_piece(mesh.pieces, *rays, brick, vertices);
    write_piece(output, brick, {vertices, piece.ghosts, piece.faces, {}, piece.coarser_ghosts});
  };
  const auto memory = [&](const Brick& brick) {
    const Window around = centroids_window(brick);
    const std::size_t for_edge =
        around.box.volume() / 2 +
        3 * sizeof(VoxelSum) *
            count_near(sums.levels[brick.level - centroids_below(brick)], around);
    return std::max(for_edge, !rays
                                  ? 0
                                  : Piercing::fixed_bytes +
                                        Piercing::bytes_per_vertex * items_in(mesh.pieces)(brick) +
                                        memory_for_rays(*rays, block_of(brick), brick.level));
  };
  return {map_bricks<MeshLayer>(engine,
                                {.name = "support",
                                 .grain = 16,
                                 .more_bytes = memory,
                                 .totals = mesh.totals().of_whole(),
                                 .packed = true,
                                 .items = items_in(mesh.pieces)},
                                kernel, reads(mesh, piercing_halo), also_reads(inputs))};
}

}  // namespace ashlar::graded
