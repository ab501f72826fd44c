#pragma once

#include <optional>
#include <vector>

#include "src/geometry/vec3.hpp"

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
  [[nodiscard]] double begin() const { return fixes_.front().time; }
  [[nodiscard]] double end() const { return fixes_.back().time; }

 private:
  std::vector<Fix> fixes_;
  double step_ = 0;  ///< The median time between two.
};

}  // namespace ashlar
