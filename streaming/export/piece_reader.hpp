#pragma once

#include <cstdint>
#include <vector>

#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// Reads pieces with their ghosts resolved. It may be shared among tasks.
class PieceReader {
 public:
  PieceReader(const Engine& engine, StoredMesh mesh);
  /// Its own vertices come first. `seen` is left at 0.
  [[nodiscard]] TileMesh read(const Entry& entry) const;
  [[nodiscard]] std::size_t memory_bytes() const { return 12 * largest_ + 2 * mebibyte; }
  [[nodiscard]] const StoredMesh& mesh() const { return mesh_; }

 private:
  StoredMesh mesh_;
  std::vector<std::uint64_t> first_{0};
  std::size_t largest_ = 0;
};

}  // namespace ashlar
