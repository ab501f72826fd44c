#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "src/geometry/range_map.hpp"

namespace ashlar {

/// Red, green, blue and a fourth byte that is 255 where the colour is known and 0 where it is not.
using Colour = std::array<std::uint8_t, 4>;

/// Points as a reader delivers them, in world coordinates. Each attribute is either empty or as
/// long as `positions`.
struct PointBatch {
  std::vector<Vec3d> positions;  ///< All finite.
  std::vector<Vec3f> normals;    ///< Unit length, or zero where unknown.
  std::vector<Vec3f> sights;     ///< Unit vector from the point towards its sensor, or zero.
  std::vector<Colour> colours;
  std::vector<GridCell> cells;

  [[nodiscard]] std::size_t size() const { return positions.size(); }
  void clear() {
    positions.clear();
    normals.clear();
    sights.clear();
    colours.clear();
    cells.clear();
  }
};

}  // namespace ashlar
