#pragma once

#include <optional>
#include <vector>

#include "src/geometry/vec3.hpp"
#include "src/points/gps_clock.hpp"

namespace ashlar {

/// Where a moving scanner was.
class Trajectory {
 public:
  struct Fix {
    double time = 0;
    Vec3d position;
  };

  /// \pre there are at least two, in any order, all finite
  explicit Trajectory(std::vector<Fix> fixes);

  /// Nothing if no fix is near that time.
  [[nodiscard]] std::optional<Vec3d> at(double time) const;
  /// Where the scanner was when it measured a point. The path may be on the point's own clock, or
  /// in any form of GPS time that follows from it. If several fit, the nearest place is taken.
  [[nodiscard]] std::optional<Fix> scanner_of(Vec3d point, double time, GpsClock clock) const;
  [[nodiscard]] Bounds bounds() const;
  [[nodiscard]] double begin() const { return fixes_.front().time; }
  [[nodiscard]] double end() const { return fixes_.back().time; }

 private:
  std::vector<Fix> fixes_;
  double step_ = 0;  ///< The median time between two.
};

}  // namespace ashlar
