#pragma once

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// How a file that holds its coordinates as integers makes lengths of them.
struct CoordinateSteps {
  Vec3d scale, offset;

  [[nodiscard]] Vec3d place(Vec3d whole) const {
    return {whole.x * scale.x + offset.x, whole.y * scale.y + offset.y,
            whole.z * scale.z + offset.z};
  }
  friend bool operator==(const CoordinateSteps&, const CoordinateSteps&) = default;
};

}  // namespace ashlar
