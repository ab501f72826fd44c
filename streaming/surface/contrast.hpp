// The voxels that the colours and fields of the vertices need, on each level.
#pragma once

#include <vector>

#include "streaming/model/method.hpp"
#include "streaming/surface/voxel_map.hpp"

namespace ashlar {

class Contrast {
 public:
  /// None are needed.
  Contrast() = default;
  /// Of what the export will write at the vertices.
  Contrast(Engine& engine, const MethodInput& input, int levels);

  /// None are needed from this level on.
  void end_at(int level);
  [[nodiscard]] BitGrid needed(int level, const Window& window) const;
  /// \param end one past the last level
  [[nodiscard]] std::vector<AnyLayer> layers(int begin, int end) const;
  /// Of each field, the least difference that matters.
  [[nodiscard]] const std::vector<double>& steps() const { return steps_; }

 private:
  /// For the colours and for each group of fields, a map for each level.
  std::vector<std::vector<MapLayer>> maps_;
  std::vector<double> steps_;
};

}  // namespace ashlar
