#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "streaming/export/vertex_fields.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// For each field: half a vertex's value, as it is held, encoded, and in its file.
inline constexpr std::size_t bytes_per_face_value = 16;

/// Reads pieces with their ghosts resolved. It may be shared among tasks.
class PieceReader {
 public:
  PieceReader(const Engine& engine, StoredMesh mesh, std::optional<ValueLayer> values = {},
              std::size_t fields = 0);
  /// Outside a run, where nothing keeps account of its 8 bytes a piece.
  explicit PieceReader(StoredMesh mesh, std::optional<ValueLayer> values = {},
                       std::size_t fields = 0);
  /// Its own vertices come first. `seen` is left at 0.
  [[nodiscard]] TileMesh read(const Entry& entry) const;
  [[nodiscard]] TileMesh read_own_vertices(const Entry& entry) const;
  /// Gives a mesh, whose vertices are any of the stored ones, the `values` of the fields.
  void add_values(TileMesh& mesh) const;
  /// Where those vertices lie in the world, wherever they have been moved since.
  [[nodiscard]] std::vector<Vec3d> stored_positions(const TileMesh& mesh) const;
  /// To `read` a piece and to encode it, without its values.
  [[nodiscard]] std::size_t memory_bytes() const { return 12 * largest_ + 2 * mebibyte; }
  /// What the values add to that.
  [[nodiscard]] std::size_t value_bytes() const {
    return 2 * bytes_per_face_value * most_vertices_ * fields_;
  }
  /// What `add_values` and `stored_positions` hold besides their result: one record.
  [[nodiscard]] std::size_t lookup_bytes() const {
    return std::max(largest_,
                    most_vertices_ * std::min(fields_, fields_per_group) * sizeof(double));
  }
  [[nodiscard]] const StoredMesh& mesh() const { return mesh_; }

 private:
  /// \param number of the piece in its layer
  [[nodiscard]] TileVertex vertex_of(const PieceRecord& piece, const Brick& brick,
                                     std::size_t number, std::size_t i) const;
  [[nodiscard]] TileMesh own_vertices(const PieceRecord& piece, const Entry& entry) const;
  /// Calls `visit(a piece's entry, the numbers in the mesh of the vertices that it owns)`.
  template <class Visit>
  void find_vertices(const TileMesh& mesh, const Visit& visit) const;

  StoredMesh mesh_;
  std::optional<ValueLayer> values_;
  std::size_t fields_;
  std::vector<std::uint64_t> first_{0};
  std::size_t largest_ = 0, most_vertices_ = 0;
};

}  // namespace ashlar
