#include "streaming/finish/level_merging.hpp"

#include "streaming/engine/owners.hpp"

namespace ashlar {
namespace {

constexpr unsigned slots = 256;
using Faces = std::vector<std::array<VertexName, 3>>;

struct CrowdTotals {
  std::uint64_t crowded = 0;
  ASHLAR_FIELDS(crowded)
};

/// Numbers the vertices of eight voxels that become one, after those that the one has already.
class MergedSlots {
 public:
  explicit MergedSlots(const MeshLayer& pieces) : children_(pieces), parents_(pieces) {}

  /// \param key from the corner of `brick`
  [[nodiscard]] unsigned of(const Brick& brick, CellKey key) {
    const auto owner = children_.of(brick, key);
    const Array<MeshVertex> vertices = owner.record->vertices;
    const auto place = [&](CellKey at) {
      return std::ranges::lower_bound(vertices, std::min(at, owner.key), {}, &MeshVertex::key);
    };
    std::ptrdiff_t before = 0;
    for_each_voxel({{}, {1, 2, 2}}, [&](Vec3i step) {
      const Vec3i row = (owner.key.cell() >> 1) * 2 + step;
      before += place(CellKey(row + Vec3i{2, 0, 0})) - place(CellKey(row));
    });
    return taken(brick, key.cell() >> 1) + unsigned(before);
  }

 private:
  unsigned taken(const Brick& brick, Vec3i parent) {
    const auto owner = parents_.above(brick, CellKey(parent, slots - 1));
    if (owner.record == nullptr) return 0;
    const Array<MeshVertex> vertices = owner.record->vertices;
    const auto end = std::ranges::upper_bound(vertices, owner.key, {}, &MeshVertex::key);
    return end != vertices.begin() && end[-1].key.cell() == owner.key.cell()
               ? end[-1].key.slot() + 1
               : 0;
  }

  Owners<MeshLayer> children_, parents_;
};

void add_child(const MeshLayer& pieces, const Entry& entry, Vec3i corner, MeshPiece& piece,
               Faces& faces) {
  const auto child = pieces.read(entry);
  const Brick brick = pieces.brick_of(entry);
  MergedSlots merged(pieces);
  for (MeshVertex vertex : child.vertices) {
    const Vec3i cell = vertex.key.cell() + corner;
    vertex.offset = ((cell - (cell >> 1) * 2) * subvoxel + vertex.offset) >> 1;
    vertex.key = CellKey(cell >> 1, merged.of(brick, vertex.key));
    vertex.marks &= ~MeshVertex::seam;
    vertex.sample_distance += int(vertex.sample_distance < most_coarsening);
    piece.vertices.push_back(vertex);
  }
  const PieceView view = child.seen_from(corner);
  const auto merged_name = [&](std::uint32_t i) -> VertexName {
    const VertexName name = view.name(i);
    if (name.up > 0) return {0, name.cell, name.slot};
    return {0, name.cell >> 1, merged.of(brick, CellKey(name.cell - corner, name.slot))};
  };
  for (const auto& [a, b, c] : child.faces)
    faces.push_back({merged_name(a), merged_name(b), merged_name(c)});
}

/// Only the seam with the level above remains.
void add_own(const StoredMesh& mesh, const Brick& brick, MeshPiece& piece, Faces& faces) {
  const auto own = mesh.pieces.read(brick);
  piece.vertices.assign(own.vertices.begin(), own.vertices.end());
  for (MeshVertex& vertex : piece.vertices) vertex.marks &= ~MeshVertex::seam;
  const MeshPatch patch = gather(mesh.pieces, Window::around(brick, mesh.reach));
  for (const Face& face : patch.faces) {
    if (std::ranges::none_of(face, [&](std::uint32_t i) { return patch.name(i).up > 0; })) continue;
    for (const std::uint32_t i : face) {
      if (i < patch.own_vertices) piece.vertices[i].marks |= MeshVertex::seam;
    }
  }
  const PieceView view = own.seen_from();
  for (const auto& [a, b, c] : own.faces)
    faces.push_back({view.name(a), view.name(b), view.name(c)});
}

bool is_crowded(Engine& engine, const StoredMesh& mesh, std::uint32_t most_vertices) {
  using CrowdLayer = TotalsLayer<CrowdTotals>;
  const auto kernel = [&](const Brick& brick, Output<CrowdLayer>& output, const Near<MeshLayer>&) {
    if (brick.level != mesh.finest_level) return;
    MergedSlots merged(mesh.pieces);
    output.totals.crowded += int(mesh.pieces.entry_of(brick).info.count > most_vertices);
    for (const auto piece = mesh.pieces.read(brick); const MeshVertex& vertex : piece.vertices)
      output.totals.crowded += int(merged.of(brick, vertex.key) >= slots);
  };
  return map_bricks<CrowdLayer>(engine,
                                {.name = "crowd",
                                 .options = Fingerprint::of(mesh.finest_level, most_vertices),
                                 .grain = 256},
                                kernel, reads(mesh))
             .totals()
             .crowded > 0;
}

}  // namespace

std::optional<StoredMesh> merge_finest_level(Engine& engine, const StoredMesh& mesh,
                                             std::uint32_t most_vertices) {
  if (is_crowded(engine, mesh, most_vertices)) return std::nullopt;
  const int finest = mesh.finest_level;
  const auto for_each_child = [&](const Brick& brick, const auto& visit) {
    for_each_voxel(Box::cube(brick.level == finest + 1 ? 2 : 0), [&](Vec3i step) {
      for (const Entry entry : mesh.pieces.find(brick.at * 2 + step.as<std::int64_t>(), finest))
        visit(entry, step * brick.edge);
    });
  };
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&) {
    if (brick.level == finest) return;
    if (brick.level > finest + 1) return write_piece(output, brick, mesh.pieces.read(brick));
    MeshPiece piece;
    Faces faces;
    if (!mesh.pieces.find(brick.at, brick.level).empty()) add_own(mesh, brick, piece, faces);
    for_each_child(brick, [&](const Entry& entry, Vec3i corner) {
      add_child(mesh.pieces, entry, corner, piece, faces);
    });
    std::ranges::sort(piece.vertices, {}, &MeshVertex::key);
    number_faces(faces, brick.core(), piece);
    write_brick(output, brick, piece);
  };
  const auto memory = [&](const Brick& brick) {
    std::size_t bytes = 0;
    for_each_child(brick, [&](const Entry& entry, Vec3i) {
      bytes += bytes_per_patch_vertex * entry.info.count;
    });
    return bytes + 4 * brick.core().volume();
  };
  const auto list_parents = [&](BrickSet& bricks) {
    for (const Entry entry : bricks.share_of(mesh.pieces)) {
      const Vec3l corner = mesh.pieces.brick_of(entry).corner() >> 1;
      if (entry.info.key.level == finest) bricks.add_voxels(corner, corner, finest + 1);
    }
  };
  return StoredMesh{map_bricks<MeshLayer>(engine,
                                          {.name = "merge",
                                           .options = Fingerprint::of(finest),
                                           .grain = 64,
                                           .more_bytes = memory,
                                           .more_bricks = list_parents,
                                           .totals = mesh.totals().of_whole()},
                                          kernel, reads(mesh, mesh.reach)),
                    mesh.reach,
                    {},
                    finest + 1};
}

}  // namespace ashlar
