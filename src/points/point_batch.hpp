#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "src/points/colour.hpp"
#include "src/points/coordinate_steps.hpp"
#include "src/points/point_field.hpp"
#include "src/points/range_map.hpp"

namespace ashlar {

/// Points as a reader delivers them, in world coordinates. Each attribute is either empty or as
/// long as `positions`.
struct PointBatch {
  std::vector<Vec3d> positions;  ///< All finite.
  std::vector<Vec3f> normals;    ///< Unit length, or zero where unknown.
  std::vector<Vec3f> sights;     ///< Unit vector from the point towards its sensor, or zero.
  std::vector<Colour> colours;
  std::vector<GridCell> cells;
  std::vector<float> intensities = {};  ///< On any scale.
  /// A column for each field that was asked for.
  std::vector<std::vector<double>> fields = {};
  std::vector<PathStamp> stamps = {};
  /// Of the file, if it has some. A pose takes the positions off them.
  std::optional<CoordinateSteps> steps = {};

  [[nodiscard]] std::size_t size() const { return positions.size(); }
  void clear() {
    positions.clear();
    normals.clear();
    sights.clear();
    colours.clear();
    cells.clear();
    intensities.clear();
    stamps.clear();
    for (std::vector<double>& column : fields) column.clear();
  }
};

}  // namespace ashlar
