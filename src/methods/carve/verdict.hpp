// What one view says about one cube (Pulli et al., section 2.2).
#pragma once

#include "src/methods/carve/depth_map.hpp"
#include "src/methods/carve/occlusion.hpp"
#include "src/methods/carve/sensor.hpp"

namespace ashlar::carve {

struct Verdict {
  /// 2 if the view saw through all of the cube; 1 if that rests on presuming a background.
  int half_votes = 0;
  /// Whether some part of the cube could get more.
  bool mixed = false;
};

class CubeTest {
 public:
  /// \param tolerance how far a return must lie behind a cube
  CubeTest(const SensorModel& model, DepthMap& map, double tolerance)
      : model_(model), map_(map), tolerance_(tolerance) {}

  /// The conservative test, on the box around the cube's cone. That takes in 2 x 2 pixels at least,
  /// so one return from behind the surface carves nothing. \param centre in the world
  [[nodiscard]] Verdict cone(Vec3d centre, double half);
  /// The same, but of the returns within the cone only those count whose rays meet the cube.
  [[nodiscard]] int tight(Vec3d centre, double half);
  [[nodiscard]] Occlusion occlusion(Vec3d corner, double voxel, int widest) {
    return {model_, map_, tolerance_, corner, voxel, widest};
  }

 private:
  struct Pixels {
    std::array<PixelBox, 2> boxes{};  ///< Two where they pass the end of a full turn.
    int count = 0;
    bool whole = true;  ///< Whether nothing was cut off by the image's border.
  };
  /// Whether the return of its pixel lies no farther. \param point from the view's origin
  [[nodiscard]] bool is_hidden(Vec3d point);
  [[nodiscard]] Pixels pixels_of(const Cone& cone) const;
  [[nodiscard]] Verdict judge(const Cone& cone, const Pixels& pixels);

  const SensorModel& model_;
  DepthMap& map_;
  double tolerance_;
};

}  // namespace ashlar::carve
