#include "streaming/growth/splicing.hpp"

#include "streaming/engine/map_bricks.hpp"

namespace ashlar {
namespace {

/// For each face of either piece: its names, sorted and compared, and its share of the result.
constexpr std::size_t bytes_per_spliced_face = 300;

/// Both meshes' pieces of one brick.
class Sides {
 public:
  Sides(const StoredMesh& older, const StoredMesh& newer, const Brick& brick)
      : brick_(brick), voxel_(older.voxel(brick.level)), older_(open(older)), newer_(open(newer)) {}

  [[nodiscard]] Splice splice(const Footprints& changes) const {
    return {changes, brick_.corner(), voxel_, side_of(older_), side_of(newer_)};
  }
  [[nodiscard]] const Bounds& bounds() const { return bounds_; }

 private:
  using Piece = std::optional<MeshLayer::View>;

  Piece open(const StoredMesh& mesh) {
    const Entries found = mesh.pieces.find(brick_.at, brick_.level);
    if (found.empty()) return std::nullopt;
    bounds_.add(found.front().info.bounds);
    return mesh.pieces.read(found.front());
  }
  static SplicedPiece side_of(const Piece& piece) {
    return piece ? SplicedPiece{piece->seen_from(), piece->attributes} : SplicedPiece{};
  }

  Brick brick_;
  double voxel_;
  Bounds bounds_;
  Piece older_, newer_;
};

std::size_t memory_to_splice(const StoredMesh& older, const StoredMesh& newer, const Brick& brick) {
  std::size_t bytes = 0;
  for (const StoredMesh* mesh : {&older, &newer}) {
    for (const Entry entry : mesh->pieces.find(brick.at, brick.level))
      bytes += entry.memory_bytes() + bytes_per_spliced_face * (entry.info.tag + entry.info.count);
  }
  return bytes;
}

/// The bounds of a piece hold the voxels of all its vertices, its neighbours' included.
void add_pieces_within(BrickSet& bricks, const StoredMesh& mesh, const Footprints& changes,
                       double distance) {
  for (const Entry entry : bricks.share_of(mesh.pieces)) {
    if (changes.distance(bounds_of(mesh, entry)) < distance)
      bricks.add(entry.info.key.cell, entry.info.key.level);
  }
}

}  // namespace

Fingerprint fingerprint_of(const Footprints& changes) {
  return Fingerprint::of(changes.upward, checksum(std::as_bytes(std::span(changes.boxes))));
}

std::uint64_t compare_meshes(Engine& engine, const StoredMesh& older, const StoredMesh& newer,
                             const Footprints& changes, double margin) {
  using RingLayer = Layer<std::uint64_t>;
  const auto kernel = [&](const Brick& brick, Output<RingLayer>& output, Declared) {
    if (const std::uint64_t rings =
            Sides(older, newer, brick).splice(changes).differing_rings(margin))
      output.add({key_of(brick), 1, rings, {}});
  };
  const auto compared = map_bricks<RingLayer>(
      engine,
      {.name = "compare",
       .options = Fingerprint::of(fingerprint_of(changes), margin),
       .lattice = older.pieces.lattice(),
       .grain = 64,
       .more_bytes = [&](const Brick& brick) { return memory_to_splice(older, newer, brick); },
       .more_bricks =
           [&](BrickSet& bricks) {
             add_pieces_within(bricks, older, changes, margin);
             add_pieces_within(bricks, newer, changes, margin);
           },
       .kept = true},
      kernel, also_reads({older.pieces, newer.pieces}));
  std::uint64_t differing = 0;
  for (const Entry entry : compared.entries()) differing |= entry.info.tag;
  return differing;
}

StoredMesh splice_meshes(Engine& engine, const StoredMesh& older, const StoredMesh& newer,
                         const Footprints& changes, double distance) {
  const auto is_reached = [&](const Brick& brick) {
    return std::ranges::any_of(std::array{&older, &newer}, [&](const StoredMesh* mesh) {
      const Entries found = mesh->pieces.find(brick.at, brick.level);
      return !found.empty() && changes.distance(bounds_of(*mesh, found.front())) < distance;
    });
  };
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, Declared) {
    if (!is_reached(brick)) {
      const Entry entry = older.pieces.entry_of(brick);
      return write_piece(output, brick, older.pieces.read(entry), entry.info.bounds);
    }
    const Sides sides(older, newer, brick);
    const auto [piece, attributes] = sides.splice(changes).join(distance, brick.core());
    write_piece(output, brick,
                {piece.vertices, piece.ghosts, piece.faces, attributes, piece.coarser_ghosts},
                attributes.empty() ? Bounds{} : sides.bounds());
  };
  MeshTotals totals = older.totals().of_whole();
  totals.components = 0;
  return {
      map_bricks<MeshLayer>(
          engine,
          {.name = "splice",
           .options = Fingerprint::of(fingerprint_of(changes), distance),
           .lattice = older.pieces.lattice(),
           .grain = 256,
           .bytes_per_voxel = 4,
           .more_bytes = [&](const Brick& brick) { return memory_to_splice(older, newer, brick); },
           .more_bricks =
               [&](BrickSet& bricks) {
                 bricks.add_records(older.pieces);
                 add_pieces_within(bricks, newer, changes, distance);
               },
           .totals = totals,
           .kept = true},
          kernel, also_reads({older.pieces, newer.pieces})),
      std::max(older.reach, newer.reach)};
}

}  // namespace ashlar
