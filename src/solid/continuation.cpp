#include "src/solid/continuation.hpp"

#include <algorithm>
#include <cmath>

namespace ashlar::solid {
namespace {

/// The space in front of a sample was seen to be empty. Of that behind it nothing was seen, and so
/// it counts half.
constexpr float front_weight = 2;
/// A voxel with fewer points lies on the fringe of a sheet.
constexpr std::uint32_t ample_points = 4;
/// Per voxel. A tighter bend is a crease, which does not go on.
constexpr float most_curvature = 0.2F;
/// In squared voxels. One sample alone has no curvature.
constexpr float least_variance = 0.1F;

}  // namespace

Continuation::Continuation(std::span<const VoxelSum> planes, Box box, int up, Vec3i corner)
    : planes_(planes, box, 0, {}), known_(box, NAN), up_(up), corner_(corner) {}

float Continuation::distance(Vec3i voxel) {
  if (up_ == 0) return at_centre(voxel + corner_);
  // In halves of the core's voxels, from the centre of the first coarse one.
  const Vec3i halves = (voxel + corner_) * 2 + Vec3i::all(1 - (1 << up_));
  const Vec3i low = halves >> (up_ + 1);
  const Vec3f share = (halves - low * (2 << up_)).as<float>() / float(2 << up_);
  float sum = 0;
  for_each_voxel(Box::cube(2), [&](Vec3i step) {
    const auto along = [&](int axis) { return step[axis] == 0 ? 1 - share[axis] : share[axis]; };
    sum += along(0) * along(1) * along(2) * at_centre(low + step);
  });
  return sum;
}

float Continuation::at_centre(Vec3i coarse) {
  float& known = known_[coarse];
  if (!std::isnan(known)) return known;
  float weights = 0, heights = 0, squares = 0;
  Vec3f centre, normal;
  planes_.for_each_near(coarse * subvoxel + Vec3i::all(subvoxel / 2), continuation_reach,
                        [&](const VoxelSum& plane, Vec3f offset) {
                          const float height = -dot(offset, unpack_direction(plane.outward));
                          const float rest =
                              1 - dot(offset, offset) / (continuation_reach * continuation_reach);
                          // By the sixth power of the distance, the nearest rim decides.
                          const float far = 1 + dot(offset, offset);
                          const float weight = rest * rest / (far * far * far) *
                                               float(std::min(plane.count, ample_points)) *
                                               (height > 0 ? front_weight : 1);
                          weights += weight;
                          heights += weight * height;
                          squares += weight * dot(offset, offset);
                          centre += offset * weight;
                          normal += unpack_direction(plane.outward) * weight;
                        });
  if (!(weights > 0)) return known = 0;
  // Tangents leave a curved surface, so the sphere that fits the normals takes their place
  // (Guennebaud and Gross, "Algebraic Point Set Surfaces", 2007).
  const float height = heights / weights, square = squares / weights;
  centre = centre / weights;
  const float curvature =
      -(height + dot(centre, normal) / weights) / (square - dot(centre, centre) + least_variance);
  return known = height + std::clamp(curvature, -most_curvature, most_curvature) * square / 2;
}

}  // namespace ashlar::solid
