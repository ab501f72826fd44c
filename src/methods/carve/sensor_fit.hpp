// Finds the sensor model of a range map from a sample of its points.
#pragma once

#include <span>

#include "src/methods/carve/sensor.hpp"

namespace ashlar::carve {

struct GridPoint {
  Vec3d position;  ///< In the world.
  double row = 0, column = 0;
};

struct FittedSensor {
  SensorModel model;
  /// Columns and rows of the grid for each pixel of the model; 0 if its pixels do not follow the
  /// grid.
  double cells_per_pixel = 0;
  /// The root mean square distance, in cells, of the points from where a fitted model puts them.
  double residual = 0;
  double footprint = 0;  ///< The median pixel, in world units.
};

/// With more than this, a grid is disregarded and its points are binned by direction alone.
inline constexpr double largest_residual = 6;

/// \param count of all the view's points \return nothing if the sample spans no image
[[nodiscard]] std::optional<FittedSensor> fit_sensor(const RangeMap& map,
                                                     std::span<const GridPoint> sample,
                                                     std::uint64_t count);

}  // namespace ashlar::carve
