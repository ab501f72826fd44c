#include "streaming/surface/lightening.hpp"

#include <algorithm>

#include "src/surface/thinning.hpp"

namespace ashlar {
namespace {

/// In voxels. A block keeps the vertices along its borders. Shifted so, no two levels have a border
/// in the same place, and the next level removes them.
constexpr int thinning_shift = 3 * promotion_cube;
/// Its ring, its place in the patch, and its result.
constexpr std::size_t bytes_per_thinned_vertex = 360;

struct ThinnedRecord {
  Array<ThinnedVertex> vertices = {};
  Array<ThinnedFace> faces = {};
  ASHLAR_FIELDS(vertices, faces)
};
struct ThinnedTotals {
  std::uint64_t vertices = 0;
  ASHLAR_FIELDS(vertices)
};
using ThinnedLayer = Layer<ThinnedRecord, ThinnedTotals>;

ThinnedLayer thin_level(Engine& engine, const StoredMesh& mesh, const Contrast& contrast,
                        int level) {
  const auto window_of = [&](const Brick& block) {
    return Window{block.corner() - Vec3l::all(thinning_shift), block.core().grown(mesh.reach),
                  level};
  };
  const auto kernel = [&](const Brick& block, Output<ThinnedLayer>& output, Declared) {
    const Window core = window_of(block).grown(-mesh.reach);
    std::vector<BitGrid> needed;
    needed.reserve(free_levels);
    for (int up = 0; up < free_levels; ++up)
      needed.push_back(contrast.needed(level + up, core.coarser(up)));
    const auto needed_level = [&](Vec3i cell) {
      int up = 0;
      while (up < free_levels && !needed[up][cell >> up]) ++up;
      return up;
    };
    const Thinned thinned =
        thin_block(gather_unowned_levels(mesh.pieces, window_of(block)), block.core(),
                   {level < mesh.totals().top_level, needed_level});
    if (thinned.vertices.empty()) return;
    output.add(describe(block, thinned.vertices), thinned.vertices, thinned.faces);
    output.totals.vertices = thinned.vertices.size();
  };
  const auto list_blocks = [&](BrickSet& blocks) {
    for (const Entry entry : blocks.share_of(mesh.pieces)) {
      if (entry.info.key.level != level || entry.info.count == 0) continue;
      const Vec3l corner = mesh.pieces.brick_of(entry).corner() + Vec3l::all(thinning_shift);
      blocks.add_voxels(corner + entry.info.bounds.low.as<std::int64_t>(),
                        corner + entry.info.bounds.high.as<std::int64_t>());
    }
  };
  const auto vertices = [&](const Brick& block) {
    return count_near(mesh.pieces, window_of(block));
  };
  std::vector<AnyLayer> inputs = contrast.layers(level, level + free_levels);
  inputs.push_back(mesh.pieces);
  return map_bricks<ThinnedLayer>(engine,
                                  {.name = "thin",
                                   .options = Fingerprint::of(level),
                                   .lattice = {mesh.voxel(level), largest_brick},
                                   .grain = 16,
                                   .more_bytes =
                                       [&](const Brick& block) {
                                         return mapped_bytes(mesh.pieces, window_of(block)) +
                                                bytes_per_thinned_vertex * vertices(block);
                                       },
                                   .more_bricks = list_blocks,
                                   .items = vertices},
                                  kernel, also_reads(inputs));
}

/// A brick's part of a thinned level: that which stays on it, or that which goes to the next.
class Regrouping {
 public:
  /// \param up 1 if the brick is of the next level
  Regrouping(const ThinnedLayer& thinned, const Brick& brick, int up)
      : thinned_(thinned),
        window_(window_of(brick, up)),
        up_(up),
        vertices_(in_key_order(gather(thinned, window_.grown(thinned_reach)))),
        rows_({{window_.box.low.y - thinned_reach, window_.box.low.z - thinned_reach, 0},
               {window_.box.high.y + thinned_reach, window_.box.high.z + thinned_reach, 1}}) {
    for (const ThinnedVertex& vertex : vertices_) {
      std::span<const ThinnedVertex>& row = rows_[{vertex.key.cell().y, vertex.key.cell().z, 0}];
      row = {row.empty() ? &vertex : row.data(), row.size() + 1};
    }
  }

  /// In the voxels of the shifted blocks.
  static Window window_of(const Brick& brick, int up) {
    const Window window = Window::around(brick, 0).coarser(-up);
    return {window.origin + Vec3l::all(thinning_shift), window.box};
  }

  void add_vertices(MeshPiece& piece) const {
    for_each_in_box(std::span(vertices_), window_.box, [&](const ThinnedVertex& thinned) {
      if (int(thinned.promoted) != up_) return;
      piece.vertices.emplace_back(thinned.vertex).key =
          CellKey(thinned.key.cell() >> up_, thinned.vertex.key.slot());
    });
    std::ranges::sort(piece.vertices, {}, &MeshVertex::key);
  }

  /// A face goes to the brick of its first vertex of the finest level that it has.
  void add_faces(std::vector<std::array<VertexName, 3>>& faces) const {
    const Window near = up_ == 0 ? window_.grown(thinned_reach) : window_;
    for_each_record(thinned_, near, [&](const Entry& entry, Vec3i corner) {
      const auto record = thinned_.read(entry);
      for_each_in_box(record.faces, near.box.moved(-corner), [&](const ThinnedFace& face) {
        const auto name = [&](CellKey key, int up) -> std::optional<VertexName> {
          if (up > 0) return VertexName{1 - up_, key.cell() + (corner >> 1), key.slot()};
          const ThinnedVertex* found = find(key.moved(corner));
          if (found == nullptr) return std::nullopt;
          const int promoted = int(found->promoted);
          return VertexName{promoted - up_, found->key.cell() >> promoted,
                            found->vertex.key.slot()};
        };
        const auto a = name(face.key, 0);
        if (!a || a->up < 0) return;
        const auto b = name(face.others[0], face.up[0]), c = name(face.others[1], face.up[1]);
        if (!b || !c || std::min({a->up, b->up, c->up}) != 0) return;
        const VertexName& first = a->up == 0 ? *a : b->up == 0 ? *b : *c;
        if (window_.box.coarser(up_).contains(first.cell)) faces.push_back({*a, *b, *c});
      });
    });
  }

 private:
  [[nodiscard]] const ThinnedVertex* find(CellKey key) const {
    const Vec3i row{key.cell().y, key.cell().z, 0};
    return rows_.box().contains(row) ? find_key(rows_[row], key) : nullptr;
  }

  const ThinnedLayer& thinned_;
  Window window_;
  int up_;
  std::vector<ThinnedVertex> vertices_;
  Grid<std::span<const ThinnedVertex>> rows_;  ///< Along x.
};

/// Where levels meet, a finer piece may hold faces that have no vertex of its level. Each goes to
/// the brick of its first.
void adopt_faces(const MeshLayer& pieces, const Brick& brick,
                 std::vector<std::array<VertexName, 3>>& faces) {
  Window finer = Window::around(brick, 2).coarser(-1);
  finer.level = brick.level - 1;
  for_each_record(pieces, finer, [&](const Entry& entry, Vec3i corner) {
    const auto record = pieces.read(entry);
    const PieceView view = record.seen_from(corner);
    for (const Face& face : record.faces) {
      if (std::ranges::min(face) < record.vertices.size() + record.ghosts.size()) continue;
      std::array names{view.name(face[0]), view.name(face[1]), view.name(face[2])};
      for (VertexName& name : names) name.up = 0;
      if (brick.core().contains(names[0].cell)) faces.push_back(names);
    }
  });
}

StoredMesh regroup_level(Engine& engine, const StoredMesh& mesh, const ThinnedLayer& thinned,
                         int level) {
  const auto is_touched = [&](const Brick& brick) {
    return brick.level == level || brick.level == level + 1;
  };
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&,
                          Declared) {
    if (!is_touched(brick)) return write_piece(output, brick, mesh.pieces.read(brick));
    MeshPiece piece;
    std::vector<std::array<VertexName, 3>> faces;
    if (brick.level > level && !mesh.pieces.find(brick.at, brick.level).empty()) {
      const auto own = mesh.pieces.read(brick);
      piece.vertices.assign(own.vertices.begin(), own.vertices.end());
      const PieceView view = own.seen_from();
      for (const auto& [a, b, c] : own.faces)
        faces.push_back({view.name(a), view.name(b), view.name(c)});
    }
    if (brick.level > level) adopt_faces(mesh.pieces, brick, faces);
    const Regrouping regrouping(thinned, brick, brick.level - level);
    regrouping.add_vertices(piece);
    regrouping.add_faces(faces);
    number_faces(faces, brick.core(), piece);
    order_faces(piece);
    write_brick(output, brick, piece);
  };
  const auto memory = [&](const Brick& brick) -> std::size_t {
    if (!is_touched(brick)) return 0;
    return bytes_per_patch_vertex *
           count_near(thinned,
                      Regrouping::window_of(brick, brick.level - level).grown(thinned_reach));
  };
  const auto list_parents = [&](BrickSet& bricks) {
    for (const Entry entry : bricks.share_of(mesh.pieces)) {
      const Vec3l corner = mesh.pieces.brick_of(entry).corner() >> 1;
      if (entry.info.key.level == level && level < mesh.totals().top_level)
        bricks.add_voxels(corner, corner, level + 1);
    }
  };
  return {map_bricks<MeshLayer>(engine,
                                {.name = "regroup",
                                 .grain = 128,
                                 .bytes_per_voxel = 4,
                                 .more_bytes = memory,
                                 .more_bricks = list_parents,
                                 .totals = mesh.totals().of_whole()},
                                kernel, reads(mesh), also_reads({thinned})),
          thinned_reach};
}

}  // namespace

StoredMesh lighten_mesh(Engine& engine, StoredMesh mesh, const Contrast& contrast) {
  for (int level = 0; level <= mesh.totals().top_level; ++level) {
    const ThinnedLayer thinned = thin_level(engine, mesh, contrast, level);
    if (thinned.totals().vertices > 0) mesh = regroup_level(engine, mesh, thinned, level);
  }
  return mesh;
}

}  // namespace ashlar
