#include "streaming/finish/decimation.hpp"
#include <cmath>
#include "src/mesh/edit/handles.hpp"
#include "streaming/finish/level_merging.hpp"

namespace ashlar {
namespace {

constexpr int block_edge = largest_brick;
/// The journal of its edits, and the search for crossings.
constexpr std::size_t bytes_per_edited_vertex = 400;
/// In voxels of its level.
constexpr int longest_edge = 32;
/// A seam between levels cannot be simplified. So levels are merged, up to a voxel of this many
/// times the distance allowed, which is still small beside the faces that result.
constexpr double merged_voxel = 4;
/// Each merge makes a block hold more.
constexpr int most_merged_levels = 3;
/// Eight blocks with no more make one that is no fuller than a block of marching cubes.
constexpr std::uint32_t sparse_block_vertices = 2000;
/// Of the distance: what thins a level out before it is merged. The rest is left for its seam.
constexpr float thinning_share = 0.25F;

/// Blocks become the bricks of the result. To shift them, every key moves and its offset makes up
/// for it.
template <class Edit>
StoredMesh edit_blocks(Engine& engine, const StoredMesh& mesh, const std::string& name,
                       Fingerprint options, int reach, int shift, const Edit& edit) {
  const auto window_of = [&](const Brick& block) {
    return Window{block.corner() - Vec3l::all(shift), block.core().grown(mesh.reach), block.level};
  };
  const auto kernel = [&](const Brick& block, Output<MeshLayer>& output, Declared) {
    BlockMesh part(gather_unowned(mesh.pieces, window_of(block)), block.core());
    edit(part, block.level);
    MeshPiece piece = part.piece();
    for (MeshVertex& vertex : piece.vertices) vertex.offset -= Vec3i::all(shift * subvoxel);
    write_brick(output, block, piece);
  };
  const auto memory = [&](const Brick& block) {
    return mapped_bytes(mesh.pieces, window_of(block)) +
           bytes_per_patch_vertex * count_near(mesh.pieces, window_of(block)) +
           bytes_per_edited_vertex * count_near(mesh.pieces, window_of(block).grown(-mesh.reach));
  };
  const auto list_blocks = [&](BrickSet& blocks) {
    for (const Entry entry : blocks.share_of(mesh.pieces)) {
      const Vec3l corner = mesh.pieces.brick_of(entry).corner() + Vec3l::all(shift);
      blocks.add_voxels(corner + entry.info.bounds.low.as<std::int64_t>(),
                        corner + entry.info.bounds.high.as<std::int64_t>(), entry.info.key.level);
    }
  };
  return {map_bricks<MeshLayer>(engine,
                                {.name = name,
                                 .options = Fingerprint::of(options, reach, shift),
                                 .lattice = {mesh.voxel(), block_edge},
                                 .grain = 4,
                                 .more_bytes = memory,
                                 .more_bricks = list_blocks,
                                 .totals = mesh.totals().of_whole()},
                                kernel, also_reads({mesh.pieces})),
          reach};
}

StoredMesh run_pass(Engine& engine, const StoredMesh& mesh, const DecimationOptions& options,
                    bool mend, bool resumed, int shift) {
  const auto edit = [&](BlockMesh& part, int level) {
    DecimationOptions local = options;
    local.error = std::ldexp(options.error, -level);
    decimate(part, local, resumed);
    if (!mend) return;
    close_small_handles(part);
    fair(part, 20);
  };
  return edit_blocks(engine, mesh, "decimate",
                     Fingerprint::of(options.error, options.longest_collapse, options.on_average,
                                     options.rims, options.share, mend, resumed),
                     options.reach, shift, edit);
}

struct HandleTotals {
  std::uint64_t blocks = 0;
  ASHLAR_FIELDS(blocks)
};

/// Most meshes have no small handle, and are then not written again.
bool may_have_small_handles(Engine& engine, const StoredMesh& mesh, const HandleOptions& options) {
  const int halo = 2 * options.reach();
  const auto window_of = [&](const Brick& block) {
    return Window::around(block, halo + mesh.reach);
  };
  const auto kernel = [&](const Brick& block, Output<TotalsLayer<HandleTotals>>& output, Declared) {
    // No fit is sure of all the vertices on so tight a bend.
    bool doubtful = false;
    for_each_item(mesh.pieces, Window::around(block, 0),
                  [&](const MeshVertex& vertex) { doubtful |= vertex.support < UINT8_MAX / 2; });
    if (!doubtful) return;
    BlockMesh part(gather_unowned(mesh.pieces, window_of(block)), block.core().grown(halo));
    output.totals.blocks += int(close_small_handles(part, options) > 0);
  };
  return map_bricks<TotalsLayer<HandleTotals>>(
             engine,
             {.name = "handles-find",
              .lattice = {mesh.voxel(), block_edge},
              .grain = 8,
              .more_bytes =
                  [&](const Brick& block) {
                    return mapped_bytes(mesh.pieces, window_of(block)) +
                           (bytes_per_patch_vertex + bytes_per_edited_vertex) *
                               count_near(mesh.pieces, window_of(block));
                  },
              .more_bricks = [&](BrickSet& blocks) { blocks.add_content(mesh.pieces); },
              .kept = true},
             kernel, also_reads({mesh.pieces}))
             .totals()
             .blocks > 0;
}

/// The passes see one level at a time, and keep the vertices that another uses. This gives those
/// their faces back.
StoredMesh restore_seams(Engine& engine, const StoredMesh& decimated, const StoredMesh& original) {
  const int across = block_edge / original.pieces.lattice().brick_edge;
  const auto kernel = [&](const Brick& block, Output<MeshLayer>& output, const Near<MeshLayer>&,
                          Declared) {
    MeshPiece piece;
    std::vector<std::array<VertexName, 3>> faces;
    for (const Entry entry : decimated.pieces.find(block.at, block.level)) {
      const auto own = decimated.pieces.read(entry);
      const PieceView view = own.seen_from();
      piece.vertices.assign(own.vertices.begin(), own.vertices.end());
      for (const auto& [a, b, c] : own.faces)
        faces.push_back({view.name(a), view.name(b), view.name(c)});
    }
    for_each_voxel(Box::cube(across), [&](Vec3i step) {
      for (const Entry entry :
           original.pieces.find(block.at * across + step.as<std::int64_t>(), block.level)) {
        const auto old = original.pieces.read(entry);
        const PieceView view = old.seen_from(step * (block_edge / across));
        for (const auto& [a, b, c] : old.faces) {
          if (view.name(std::max({a, b, c})).up > 0)
            faces.push_back({view.name(a), view.name(b), view.name(c)});
        }
      }
    });
    number_faces(faces, block.core(), piece);
    write_brick(output, block, piece);
  };
  const auto list_blocks = [&](BrickSet& blocks) {
    for (const Entry entry : blocks.share_of(original.pieces)) {
      const Vec3l corner = original.pieces.brick_of(entry).corner();
      blocks.add_voxels(corner, corner, entry.info.key.level);
    }
  };
  const auto memory = [&](const Brick& block) {
    return mapped_bytes(original.pieces, Window::around(block, 0));
  };
  return {map_bricks<MeshLayer>(engine,
                                {.name = "seams",
                                 .grain = 64,
                                 .bytes_per_voxel = 4,
                                 .more_bytes = memory,
                                 .more_bricks = list_blocks,
                                 .totals = original.totals().of_whole()},
                                kernel, reads(decimated), also_reads({original.pieces})),
          decimated.reach};
}

StoredMesh run_passes(Engine& engine, const StoredMesh& mesh, DecimationOptions options, bool mend,
                      bool resumed) {
  options.reach = std::max(options.reach, mesh.reach);
  const StoredMesh shifted = run_pass(engine, mesh, options, mend, resumed, block_edge / 2);
  StoredMesh result = run_pass(engine, shifted, options, mend, true, -block_edge / 2);
  if (mesh.totals().top_level > 0) result = restore_seams(engine, result, mesh);
  result.finest_level = mesh.finest_level;
  return result;
}

}  // namespace

StoredMesh decimate_mesh(Engine& engine, const StoredMesh& mesh, DecimationOptions options,
                         bool mend) {
  return run_passes(engine, mesh, options, mend, false);
}

StoredMesh close_handles(Engine& engine, StoredMesh mesh) {
  const HandleOptions options;
  if (!may_have_small_handles(engine, mesh, options)) return mesh;
  for (const int shift : {block_edge / 2, -block_edge / 2}) {
    mesh = edit_blocks(engine, mesh, "handles", {}, std::max(mesh.reach, options.reach()), shift,
                       [&](BlockMesh& part, int) { close_small_handles(part, options); });
  }
  return mesh;
}

StoredMesh simplify_mesh(Engine& engine, StoredMesh mesh, double distance, double widest_voxel) {
  // A hundredth of a voxel is for the rounding of what is written.
  const double error = std::min(distance / mesh.voxel(), 1000.0);
  const int top_level = mesh.totals().top_level;
  DecimationOptions options{.error = float(std::max(error - 0.01, error / 2)),
                            .reach = longest_edge,
                            .rims = top_level > 0,
                            .share = thinning_share};
  bool resumed = false;
  const auto may_merge = [&](int coarsening) {
    return mesh.finest_level < std::min(top_level, most_merged_levels + coarsening) &&
           mesh.voxel(mesh.finest_level + 1 - coarsening) <=
               std::min(merged_voxel * distance, widest_voxel);
  };
  // Flat parts lie on levels above those of their points.
  while (may_merge(most_coarsening)) {
    mesh = run_passes(engine, mesh, options, false, std::exchange(resumed, true));
    const std::optional<StoredMesh> merged =
        merge_finest_level(engine, mesh, may_merge(0) ? UINT32_MAX : sparse_block_vertices);
    if (!merged) break;
    mesh = *merged;
  }
  options.share = 1;
  return run_passes(engine, mesh, options, false, resumed);
}

}  // namespace ashlar
