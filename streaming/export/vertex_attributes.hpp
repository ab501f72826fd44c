// Gives a mesh's vertices their normal, colour and distance to the data, and reads them back.
#pragma once

#include "src/mesh/core/tile_mesh.hpp"
#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/options.hpp"

namespace ashlar {

/// A mesh whose records hold `Attributes` too, unless its layout has none and nothing needed them.
struct AttributedMesh {
  StoredMesh mesh;
  VertexLayout layout;
  std::string crs;
  bool copied = false;  ///< Whether its pieces are a copy, which can be made again.
};

/// Also drops the faces that `trim` or `bounds` leave out, and marks the boundary that this makes.
[[nodiscard]] AttributedMesh dress(Engine& engine, const StoredMesh& mesh,
                                   const StoredPoints& points, const Survey& survey,
                                   const ExportOptions& options);

/// Whether `float` could be off by more than a hundredth of a voxel, this many voxels from the
/// origin.
[[nodiscard]] bool needs_doubles(double voxels, double voxel);

/// Reads pieces with their ghosts resolved. It may be shared among tasks.
class PieceReader {
 public:
  explicit PieceReader(StoredMesh mesh);
  /// Its own vertices come first. `seen` is left at 0.
  [[nodiscard]] TileMesh read(const IndexEntry& entry) const;
  [[nodiscard]] std::size_t memory_bytes() const { return 12 * largest_ + 2 * mebibyte; }
  /// Holds the piece's faces: exactly if it was dressed, else roughly.
  [[nodiscard]] Bounds bounds(const IndexEntry& entry) const;
  [[nodiscard]] Bounds bounds() const;
  [[nodiscard]] const StoredMesh& mesh() const { return mesh_; }

 private:
  StoredMesh mesh_;
  std::vector<std::uint64_t> first_{0};
  std::size_t largest_ = 0;
};

}  // namespace ashlar
