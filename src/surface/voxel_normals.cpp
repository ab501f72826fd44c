#include "src/surface/voxel_normals.hpp"

#include <cmath>

namespace ashlar {
namespace {

/// A plane's layer reaches this many voxels from it, which allows for curvature, and this many
/// deviations of the noise more.
constexpr float layer_voxels = 0.6F, layer_deviations = 2;
/// In voxels: the planes this near are averaged, unless they lie over the second off the sheet.
constexpr float mean_radius = 2.5F, same_sheet = 1;
/// A mean of unit normals that is shorter comes from normals that disagree.
constexpr float least_stored_length = 0.95F;
/// A cosine, 37 degrees. A stored normal that is farther from the plane's is wrong.
constexpr float least_stored_cosine = 0.8F;

}  // namespace

std::optional<Vec3f> normal_at(Vec3i position, const SurfelGrid& planes, Vec3f stored) {
  const Vec3i cell = position >> subvoxel_bits;
  const Vec3f from_centre = (position - cell * subvoxel).as<float>() / subvoxel - Vec3f::all(0.5F);
  const auto apart = [&](const Surfel& plane) {
    return (plane.key.cell() - cell).as<float>() + plane.from_centre() - from_centre;
  };
  const Surfel* nearest = nullptr;
  planes.for_each_around(cell, normal_reach, [&](const Surfel& plane) {
    if ((nearest == nullptr || norm(apart(plane)) < norm(apart(*nearest))) &&
        std::abs(dot(apart(plane), plane.normal())) <
            layer_voxels + layer_deviations * plane.noise())
      nearest = &plane;
  });
  if (nearest == nullptr) return std::nullopt;
  Vec3f sum = nearest->normal() * 1e-3F;
  planes.for_each_around(cell, normal_reach, [&](const Surfel& plane) {
    const Vec3f to = apart(plane);
    if (std::abs(dot(to, nearest->normal())) < same_sheet)
      sum += plane.normal() * std::max(0.0F, 1 - dot(to, to) / (mean_radius * mean_radius));
  });
  const Vec3f normal = normalized(sum);
  if (norm(stored) < least_stored_length) return normal;
  const float cosine = dot(normalized(stored), normal);
  return std::abs(cosine) < least_stored_cosine ? normal : normalized(stored * cosine);
}

}  // namespace ashlar
