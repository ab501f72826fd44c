#include "streaming/finish/untangling.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "src/mesh/edit/untangle.hpp"
#include "streaming/finish/surroundings.hpp"

namespace ashlar {
namespace {

/// Blocks, unlike bricks, are the same in every run.
constexpr int untangled_edge = largest_brick;
/// In voxels, one for each pass. No place lies near a border in all of them.
constexpr std::array shifts{0, 32, 16, 48, 8, 40, 24, 56};
/// Two levels take turns at a knot that they share, which can take many. Later passes visit only
/// the knots, so they cost little.
constexpr std::size_t most_passes = 4 * shifts.size();
/// In voxels. The surface is not known much better than that where faces cross.
constexpr double longest_step = 0.5;

/// In voxels. A vertex goes no farther in one pass, so faces beyond it need not be looked at.
constexpr double own_margin = 2;

/// A vertex's new offset.
struct Move {
  PieceItem vertex;
  Vec3i offset;
  CellKey key;  ///< In its block.
};
struct MovesRecord {
  Array<Move> moves = {};
  Array<CellKey> stuck = {};  ///< The voxels where faces are still flawed.
  Array<Bounds> stars = {};   ///< Around the faces of each vertex that moved.
  ASHLAR_FIELDS(moves, stuck, stars)
};
struct MoveTotals {
  std::uint64_t moves = 0, stuck = 0;
  ASHLAR_FIELDS(moves, stuck)
};
using MovesLayer = Layer<MovesRecord, MoveTotals>;

struct Pass {
  MovesLayer layer;
  int shift = 0;

  /// Calls `visit(record, corner)` for the blocks that have some in the window.
  template <class Visit>
  void for_each_near(Window window, const Visit& visit) const {
    window.origin += Vec3l::all(shift);
    for_each_record(layer, window,
                    [&](const Entry& entry, Vec3i corner) { visit(layer.read(entry), corner); });
  }
};

Window window_of(const Brick& block, int shift) {
  return {block.corner() - Vec3l::all(shift), block.core(), block.level};
}

Fingerprint fingerprint_of(const Rounding& rounding) {
  return Fingerprint::of(int(rounding.to), rounding.offset.x, rounding.offset.y, rounding.offset.z,
                         rounding.step);
}

/// Those that hold vertices.
void add_blocks(BrickSet& blocks, const MeshLayer& pieces) {
  for (const Entry entry : blocks.share_of(pieces)) {
    const Vec3l corner = pieces.brick_of(entry).corner();
    if (entry.info.count > 0) blocks.add_voxels(corner, corner, entry.info.key.level);
  }
}

Bounds bounds_of(const Surroundings& near, const Face& face) {
  Bounds box;
  for (const std::uint32_t i : face) box.add(near.positions[i]);
  return box;
}

std::vector<Bounds> stars_of(const Surroundings& near, const Untangled& result) {
  std::vector<Bounds> stars(result.moves.size());
  std::vector<Bounds*> of_vertex(near.positions.size());
  for (std::size_t i = 0; i < stars.size(); ++i) of_vertex[result.moves[i].vertex] = &stars[i];
  for (const Face& face : near.faces) {
    for (const std::uint32_t i : face) {
      if (of_vertex[i] != nullptr) of_vertex[i]->add(bounds_of(near, face));
    }
  }
  return stars;
}

bool is_clean_within(const Surroundings& near, const std::vector<Bounds>& places) {
  Bounds all;
  for (const Bounds& place : places) all.add(place);
  std::vector<Face> faces;
  std::ranges::copy_if(near.faces, std::back_inserter(faces), [&](const Face& face) {
    const Bounds box = bounds_of(near, face);
    return box.overlaps(all) &&
           std::ranges::any_of(places, [&](const Bounds& place) { return box.overlaps(place); });
  });
  return std::ranges::count(CrossingFinder(near.positions, faces).crossing(), true) == 0;
}

class Untangling {
 public:
  Untangling(const StoredMesh& mesh, const Rounding& rounding,
             const std::optional<MeshLayer>& rough)
      : mesh_(mesh), rounding_(rounding), rough_(rough), graded_(mesh.totals().top_level > 0) {}

  /// \return whether it found nothing to do
  bool run_pass(Engine& engine, int shift) {
    std::vector<AnyLayer> inputs = layers();
    inputs.push_back(mesh_.pieces);
    if (rough_) inputs.push_back(*rough_);
    const auto layer = map_bricks<MovesLayer>(
        engine,
        {.name = "untangle",
         .options = fingerprint_of(rounding_),
         .lattice = {mesh_.voxel(), untangled_edge},
         .grain = 24,
         .more_bytes =
             [&](const Brick& block) {
               return Surroundings::memory(mesh_, window_of(block, shift), untangle_bytes_per_face);
             },
         .more_bricks = [&](BrickSet& blocks) { list_blocks(blocks, shift); },
         .items =
             [&](const Brick& block) { return count_near(mesh_.pieces, window_of(block, shift)); }},
        [&](const Brick& block, Output<MovesLayer>& output, Declared) {
          untangle_block(block, shift, output);
        },
        also_reads(inputs));
    if (layer.totals().moves + layer.totals().stuck == 0) return true;
    passes_.push_back({layer, shift});
    return false;
  }

  [[nodiscard]] MeshLayer moved_pieces(Engine& engine) const {
    if (std::ranges::all_of(passes_, [](const Pass& p) { return p.layer.totals().moves == 0; }))
      return mesh_.pieces;
    const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&,
                            Declared) {
      const Entry entry = mesh_.pieces.entry_of(brick);
      const auto piece = mesh_.pieces.read(entry);
      std::vector<MeshVertex> vertices(piece.vertices.begin(), piece.vertices.end());
      for_each_move(Window::around(brick, 0), [&](const Move& move) {
        if (move.vertex.piece == entry.number) vertices[move.vertex.index].offset = move.offset;
      });
      write_piece(output, brick, {vertices, piece.ghosts, piece.faces, {}, piece.coarser_ghosts});
    };
    return map_bricks<MeshLayer>(
        engine, {.name = "move", .grain = 256, .totals = mesh_.totals().of_whole()}, kernel,
        reads(mesh_), also_reads(layers()));
  }

 private:
  [[nodiscard]] std::vector<AnyLayer> layers() const {
    std::vector<AnyLayer> all;
    all.reserve(passes_.size() + 2);
    for (const Pass& pass : passes_) all.push_back(pass.layer);
    return all;
  }

  /// Earlier ones first.
  template <class Visit>
  void for_each_move(const Window& window, const Visit& visit) const {
    for (const Pass& pass : passes_) {
      pass.for_each_near(window, [&](const MovesRecord& record, Vec3i) {
        for (const Move& move : record.moves) visit(move);
      });
    }
  }

  void list_blocks(BrickSet& blocks, int shift) const {
    if (passes_.empty()) return add_blocks(blocks, mesh_.pieces);
    const Pass& last = passes_.back();
    for (const Entry entry : blocks.share_of(last.layer)) {
      const Brick block = last.layer.brick_of(entry);
      const Vec3l origin = window_of(block, last.shift).origin;
      const Bounds cells = entry.info.bounds.grown(graded_ ? mesh_.reach : 0);
      const Vec3l low = origin + cells.low.as<std::int64_t>();
      const Vec3l high = origin + cells.high.as<std::int64_t>();
      const Vec3l by = Vec3l::all(shift);
      blocks.add_voxels(low + by, high + by, block.level);
      // A block does not see all of the finer level, which must so look for itself.
      if (block.level > 0)
        blocks.add_voxels(low * 2 + by, high * 2 + Vec3l::all(1) + by, block.level - 1);
    }
  }

  /// What the last pass left in doubt in a block.
  struct Doubts {
    bool stuck = false;
    std::vector<Bounds> places = {};
  };

  /// A block has checked its moves against what its neighbours had before, and against no finer
  /// level. So only those need another look that met a neighbour's, those of coarser levels, and
  /// those that did not help.
  [[nodiscard]] Doubts doubts_in(const Window& block) const {
    Doubts doubts;
    std::vector<std::vector<Bounds>> by_block;
    for (const Window& window : Surroundings::windows(mesh_, block)) {
      if (window.level < block.level) continue;
      passes_.back().for_each_near(window, [&](const MovesRecord& record, Vec3i corner) {
        std::vector<Bounds>& stars =
            window.level > block.level ? doubts.places : by_block.emplace_back();
        for (std::size_t i = 0; i < record.moves.size(); ++i) {
          if (window.box.contains(record.moves[i].key.cell() + corner))
            stars.push_back(record.stars[i]);
        }
        for (const CellKey key : record.stuck)
          doubts.stuck |= window.level == block.level && block.box.contains(key.cell() + corner);
      });
    }
    for (std::size_t i = 0; i < by_block.size(); ++i) {
      for (const Bounds& star : by_block[i]) {
        const auto meets = [&](const std::vector<Bounds>& others) {
          return std::ranges::any_of(others,
                                     [&](const Bounds& other) { return star.overlaps(other); });
        };
        if (std::any_of(by_block.begin(), by_block.begin() + std::ptrdiff_t(i), meets))
          doubts.places.push_back(star);
      }
    }
    return doubts;
  }

  void untangle_block(const Brick& block, int shift, Output<MovesLayer>& output) const {
    const Window window = window_of(block, shift);
    const Doubts doubts = passes_.empty() ? Doubts{true} : doubts_in(window);
    if ((!doubts.stuck && doubts.places.empty()) || count_near(mesh_.pieces, window) == 0) return;
    Surroundings near(mesh_, window, rounding_);
    for (const Window& level : Surroundings::windows(mesh_, window)) {
      for_each_move(level.grown(mesh_.reach),
                    [&](const Move& move) { near.move(move.vertex, move.offset); });
    }
    near.keep_faces_near_own(own_margin);
    if (!doubts.stuck && is_clean_within(near, doubts.places)) return;
    const auto key_of_vertex = [&](std::uint32_t i) {
      return CellKey(near.cell_of(i), near.sources[i].key.slot());
    };
    const double voxel = mesh_.voxel(block.level);
    // It is even, as a seam's must be.
    const auto offset_for = [&](std::uint32_t i, Vec3d position) {
      const Vec3d corner = (window.origin + near.cell_of(i).as<std::int64_t>()).as<double>();
      const Vec3d halves = ((position + rounding_.offset) / voxel - corner) * (subvoxel / 2.0);
      return Vec3d{std::round(halves.x), std::round(halves.y), std::round(halves.z)}.as<int>() * 2;
    };
    UntangleOptions options{
        longest_step * voxel,
        [&](std::uint32_t i, Vec3d to) { return near.position_with(i, offset_for(i, to)); },
        [&](std::uint32_t a, std::uint32_t b) { return key_of_vertex(a) < key_of_vertex(b); }};
    // Rounding may take it a little farther.
    options.farthest = 0.95 * own_margin * voxel;
    Owners origins(rough_.value_or(mesh_.pieces));
    if (rough_) {
      options.origin = [&](std::uint32_t i) {
        const Surroundings::Source& source = near.sources[i];
        return near.position_with(
            i, origins.of(near.pieces[source.piece].brick).record->vertices[source.index].offset);
      };
    }
    const Untangled result = untangle(near.positions, near.faces, near.own, options);

    std::vector<Move> moves;
    for (const auto& [i, to] : result.moves) {
      const Surroundings::Source& source = near.sources[i];
      moves.push_back(
          {{near.pieces[source.piece].number, source.index}, offset_for(i, to), key_of_vertex(i)});
    }
    RecordInfo info = describe(block, moves);
    std::vector<CellKey> stuck;
    for (const std::uint32_t face : result.flawed) {
      for (const std::uint32_t i : near.faces[face]) {
        if (!near.own[i]) continue;
        stuck.push_back(key_of_vertex(i));
        info.bounds.add(near.cell_of(i).as<double>());
      }
    }
    if (!info.bounds.empty()) output.add(info, moves, stuck, stars_of(near, result));
    output.totals = {moves.size(), stuck.size()};
  }

  const StoredMesh& mesh_;
  const Rounding& rounding_;
  const std::optional<MeshLayer>& rough_;
  bool graded_;
  std::vector<Pass> passes_;
};

struct CrossingTotals {
  std::uint64_t faces = 0;
  ASHLAR_FIELDS(faces)
};

}  // namespace

StoredMesh untangle_mesh(Engine& engine, StoredMesh mesh, const Rounding& rounding,
                         const std::optional<MeshLayer>& rough) {
  if (mesh.clean_when == rounding) return mesh;
  Untangling untangling(mesh, rounding, rough);
  bool clean = false;
  for (std::size_t pass = 0; pass < most_passes && !clean; ++pass)
    clean = untangling.run_pass(engine, shifts[pass % shifts.size()]);
  return {untangling.moved_pieces(engine), mesh.reach,
          clean ? std::optional(rounding) : std::nullopt};
}

std::uint64_t count_crossing_faces(Engine& engine, const StoredMesh& mesh,
                                   const Rounding& rounding) {
  if (mesh.clean_when == rounding) return 0;
  // A face may be crossed by one of a finer level, which only the finer block sees. So each block
  // lists all that it finds, under the piece that holds them.
  using Found = Layer<std::uint32_t>;
  const auto find = [&](const Brick& block, Output<Found>& output, Declared) {
    const Surroundings near(mesh, window_of(block, 0), rounding);
    const std::vector<bool> crossing = CrossingFinder(near.positions, near.faces).crossing();
    std::vector<std::vector<std::uint32_t>> faces(near.pieces.size());
    for (std::size_t i = 0; i < crossing.size(); ++i) {
      if (crossing[i]) faces[near.face_sources[i][0]].push_back(near.face_sources[i][1]);
    }
    for (std::size_t i = 0; i < faces.size(); ++i) {
      if (!faces[i].empty())
        output.add({key_of(near.pieces[i].brick), faces[i].size(), 0, {}}, faces[i]);
    }
  };
  const auto found = map_bricks<Found>(
      engine,
      {.name = "crossings",
       .options = fingerprint_of(rounding),
       .lattice = {mesh.voxel(), untangled_edge},
       .more_bytes =
           [&](const Brick& block) {
             return Surroundings::memory(mesh, window_of(block, 0), CrossingFinder::bytes_per_face);
           },
       .more_bricks = [&](BrickSet& blocks) { add_blocks(blocks, mesh.pieces); }},
      find, also_reads({mesh.pieces}));
  using Counted = TotalsLayer<CrossingTotals>;
  const auto count = [&](const Brick& brick, Output<Counted>& output, const Near<MeshLayer>&,
                         Declared) {
    std::vector<bool> crossing(mesh.pieces.entry_of(brick).info.tag);
    for (const Entry entry : found.find(brick.at, brick.level)) {
      const auto record = found.read(entry);
      for (const std::uint32_t face : record.items) crossing[face] = true;
    }
    output.totals.faces += std::count(crossing.begin(), crossing.end(), true);
  };
  return map_bricks<Counted>(engine, {.name = "crossings-count", .grain = 4096, .kept = true},
                             count, reads(mesh), also_reads({found}))
      .totals()
      .faces;
}

}  // namespace ashlar
