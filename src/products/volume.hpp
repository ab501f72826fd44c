// The volumes between the top of a mesh and a level or another mesh. See docs/products.md.
#pragma once

#include "src/geometry/plan_region.hpp"
#include "src/products/depths.hpp"

namespace ashlar {

struct VolumeOptions {
  double base = 0;
  const Soup* against = nullptr;  ///< In place of the base.
  std::optional<PlanRegion> within = {};
  /// For a polygon that lies off the mesh, but could be in degrees.
  std::function<Vec3d(Vec3d)> from_degrees = {};
  std::optional<double> cell = {};  ///< By default from the mesh.
  std::filesystem::path scratch_folder = {};
};

struct Volumes {
  double above = 0, below = 0;
  double area = 0;  ///< On the plan, where both surfaces are.
  /// Of that, where either was filled in. Nothing if neither mesh says so.
  std::optional<double> filled_area = {};
  /// Within the polygon, or else within the mesh's outer rim, where a surface is lacking.
  double missing_area = 0;
  double cell = 0;
};

/// \throws InputError if no area is common to the meshes and the polygon
[[nodiscard]] Volumes measure_volumes(const Soup& mesh, VolumeOptions options);

}  // namespace ashlar
