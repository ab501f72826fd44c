#include "streaming/finish/decimation.hpp"
#include "src/mesh/edit/tiny_handles.hpp"

namespace ashlar {
namespace {

constexpr int block_edge = largest_brick;

/// Blocks become the bricks of the result. To shift them, every key moves and its offset makes up
/// for it.
StoredMesh run_pass(Engine& engine, const StoredMesh& mesh, const DecimationOptions& options,
                    bool mend, int shift) {
  const auto window_of = [&](const Brick& block) {
    return Window{block.corner() - Vec3l::all(shift), block.core().grown(mesh.reach)};
  };
  const auto kernel = [&](const Brick& block, Output<MeshLayer>& output, const AnyLayer&) {
    BlockMesh part(gather_unowned(mesh.pieces, window_of(block)), block.core());
    decimate(part, options, shift < 0);
    if (mend) {
      remove_tiny_handles(part);
      fair(part, 20);
    }
    MeshPiece piece = part.piece();
    for (MeshVertex& vertex : piece.vertices) vertex.offset -= Vec3i::all(shift * subvoxel);
    write_brick(output, block, piece);
  };
  const auto memory = [&](const Brick& block) {
    return mapped_bytes(mesh.pieces, window_of(block)) +
           bytes_per_patch_vertex * count_near(mesh.pieces, window_of(block));
  };
  const auto list_blocks = [&](BrickSet& blocks) {
    for (const Entry entry : mesh.pieces.entries()) {
      const Vec3l corner = mesh.pieces.brick_of(entry).corner() + Vec3l::all(shift);
      blocks.add_voxels(corner + entry.info.bounds.low.as<std::int64_t>(),
                        corner + entry.info.bounds.high.as<std::int64_t>());
    }
  };
  return {map_bricks<MeshLayer>(
              engine,
              {.name = "decimate",
               .options = Fingerprint::of(options.error, options.reach, options.longest_collapse,
                                          options.on_average, mend, shift),
               .lattice = {mesh.voxel(), block_edge},
               .grain = 4,
               .more_bytes = memory,
               .more_bricks = list_blocks,
               .totals = mesh.totals().of_whole()},
              kernel, reads_whole({mesh.pieces}, [&] { return mesh.pieces; })),
          options.reach};
}

}  // namespace

StoredMesh decimate_mesh(Engine& engine, const StoredMesh& mesh, DecimationOptions options,
                         bool mend) {
  options.reach = std::max(options.reach, mesh.reach);
  const StoredMesh shifted = run_pass(engine, mesh, options, mend, block_edge / 2);
  return run_pass(engine, shifted, options, mend, -block_edge / 2);
}

}  // namespace ashlar
