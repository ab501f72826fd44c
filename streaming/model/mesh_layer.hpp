// Layers whose records are mesh pieces, and how to read them.
#pragma once

#include <functional>
#include <string>

#include "src/mesh/core/patch.hpp"
#include "streaming/engine/bricks.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// A method's result.
struct StoredMesh {
  Layer pieces;  ///< With the totals `vertices`, `faces` and `components`.
  Lattice lattice;
  /// The most by which the voxels of a face's vertices differ on an axis, from each other or from
  /// its brick.
  int reach = 1;
};

/// The total that is set in a mesh whose vertices say whether they were filled in.
inline constexpr const char* marks_filled_total = "marks_filled";

/// Stages that keep the topology pass the number of components on.
[[nodiscard]] std::vector<Task> with_components(std::vector<Task> tasks, double components);

/// Likewise, with the other totals that describe the whole mesh.
[[nodiscard]] std::vector<Task> with_totals_of(const StoredMesh& mesh, std::vector<Task> tasks);

/// The record's count is the piece's vertices, and its tag the faces. An empty piece is left out.
/// \param more a fourth array \param spanned is added to the bounds
void write_piece(TaskOutput& output, const Brick& brick, std::span<const MeshVertex> vertices,
                 std::span<const CellKey> ghosts, std::span<const Face> faces,
                 std::span<const std::byte> more = {}, const Bounds& spanned = {});

/// Valid for as long as the record is.
[[nodiscard]] PieceView view_piece(const Record& record, Vec3i corner = {});

/// \param entries if given, gets the pieces that the patch's `sources` number
/// \pre the brick has a piece, and halo >= 1
[[nodiscard]] MeshPatch gather_patch(const Layer& pieces, const Brick& brick, int halo,
                                     std::vector<const IndexEntry*>* entries = nullptr);

/// The vertices in any window and the faces among them, none counting as its own.
[[nodiscard]] MeshPatch gather_window(const Layer& pieces, const Window& window);
/// For a patch, and the work that is usually done on it.
[[nodiscard]] std::size_t memory_to_gather(const Layer& pieces, const Window& window);

/// One job for each piece.
/// \param halo the widest that a job gathers \param more_memory what it needs beyond that patch
[[nodiscard]] std::vector<Task> piece_tasks(
    const StoredMesh& mesh, std::size_t grain, int halo,
    const std::function<void(const Brick&, const IndexEntry&, TaskOutput&)>& job,
    const std::function<std::size_t(const Brick&)>& more_memory = {});

}  // namespace ashlar
