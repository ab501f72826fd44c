// Sensor models: how a view maps space to pixels and depths. Points are given from the view's
// origin.
#pragma once

#include <optional>

#include "src/points/range_map.hpp"

namespace ashlar::carve {

struct LinearForm {
  Vec3d gradient;
  double constant = 0;

  double operator()(Vec3d p) const { return dot(gradient, p) + constant; }
  [[nodiscard]] LinearForm less(const LinearForm& other, double times) const {
    return {gradient - other.gradient * times, constant - other.constant * times};
  }
  /// The most that it differs between a cube's centre and a corner.
  [[nodiscard]] double swing(double half) const {
    return half * (std::abs(gradient.x) + std::abs(gradient.y) + std::abs(gradient.z));
  }
};

/// Pixel (i, j) spans u from i to i + 1, and v from j to j + 1.
struct ImagePoint {
  double u = 0, v = 0, depth = 0;
};

/// A box in the image and in depth that holds a cube. On a full turn, u may run past either end.
struct Cone {
  ImagePoint low, high;
};

/// The point of this depth is `start + step * depth`.
struct Ray {
  Vec3d start, step;
};

struct SensorModel {
  Sensor kind = Sensor::pinhole;
  std::int32_t columns = 0;
  std::int32_t rows = 0;
  std::int32_t full_turn = 0;  ///< 1 if the last column is next to the first.
  Vec3d origin;
  /// A pinhole or a sweep has u = forms[0] / forms[1], v = forms[2] / forms[3] and depth =
  /// forms[4]. For a station the first three are its axes, and depth is the distance from it.
  std::array<LinearForm, 5> forms;
  double first_azimuth = 0, azimuth_step = 0;
  double first_elevation = 0, elevation_step = 0;

  /// Nothing for a point behind the sensor.
  [[nodiscard]] std::optional<ImagePoint> project(Vec3d p) const;
  /// Nothing if the cube is wholly out of view. \param half of its edge
  [[nodiscard]] std::optional<Cone> cone(Vec3d centre, double half) const;
  [[nodiscard]] Ray ray(double u, double v) const;
  /// The longer side of a pixel, at a point.
  [[nodiscard]] double footprint(Vec3d p) const;
};

}  // namespace ashlar::carve
