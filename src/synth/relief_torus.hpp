// A torus with fine relief, on which smoothing too much and too little both show as error.
#pragma once

#include "src/synth/shape.hpp"

namespace ashlar {

/// About the z axis. At angle u around that axis and v around the tube, from its outer equator, the
/// tube's radius is `minor_radius + relief * sin(ring_waves * u) * sin(tube_waves * v)`.
/// scripts/benchmark/relief_torus.py describes the same surface.
class ReliefTorus final : public Shape {
 public:
  static constexpr double major_radius = 1;
  static constexpr double minor_radius = 0.35;
  static constexpr int ring_waves = 105;  ///< Both give a wavelength of about 0.06.
  static constexpr int tube_waves = 37;

  /// \pre 0 <= relief < minor_radius
  explicit ReliefTorus(double relief);

  [[nodiscard]] Bounds bounds() const override;
  [[nodiscard]] SurfacePoint sample(Random& random) const override;

  /// Found by descent from several starts: never too small, and right to about 1e-9 near the
  /// surface.
  [[nodiscard]] double distance(Vec3d p) const;

 private:
  double relief_;
  double largest_area_element_squared_;
};

}  // namespace ashlar
