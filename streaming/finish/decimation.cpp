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
    return Window{block.corner() - Vec3l::all(shift), block.core().grown(mesh.reach),
                  mesh.lattice.brick_edge};
  };
  const auto job = [&](const Brick& block, TaskOutput& output) {
    BlockMesh part(gather_window(mesh.pieces, window_of(block)), block.core());
    decimate(part, options, shift < 0);
    if (mend) {
      remove_tiny_handles(part);
      fair(part, 20);
    }
    MeshPiece piece = part.piece();
    for (MeshVertex& vertex : piece.vertices) vertex.offset -= Vec3i::all(shift * subvoxel);
    write_piece(output, block, piece.vertices, piece.ghosts, piece.faces);
  };
  const auto plan = [&] {
    BrickSet blocks(block_edge);
    for (const IndexEntry& entry : mesh.pieces.entries()) {
      const Vec3l corner = entry.info.key.cell * mesh.lattice.brick_edge + Vec3l::all(shift);
      blocks.add_voxels(corner + entry.info.bounds.low.as<std::int64_t>(),
                        corner + entry.info.bounds.high.as<std::int64_t>());
    }
    return with_totals_of(
        mesh,
        blocks.tasks(
            4, [&](const Brick& block) { return memory_to_gather(mesh.pieces, window_of(block)); },
            job));
  };
  const Fingerprint settings = Fingerprint::of(
      options.error, options.reach, options.longest_collapse, options.on_average, mend, shift);
  return {engine.run({"decimate", settings, {mesh.pieces}, plan}),
          {mesh.lattice.voxel, block_edge},
          options.reach};
}

}  // namespace

StoredMesh decimate_mesh(Engine& engine, const StoredMesh& mesh, DecimationOptions options,
                         bool mend) {
  options.reach = std::max(options.reach, mesh.reach);
  const StoredMesh shifted = run_pass(engine, mesh, options, mend, block_edge / 2);
  StoredMesh result = run_pass(engine, shifted, options, mend, -block_edge / 2);
  engine.drop({shifted.pieces});
  return result;
}

}  // namespace ashlar
