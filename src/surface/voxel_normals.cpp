#include "src/surface/voxel_normals.hpp"

#include <array>
#include <cmath>

#include "src/geometry/nearest.hpp"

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

NormalFinder::NormalFinder(std::span<const Surfel> planes, Box box)
    : cells_(box, planes, [](const Surfel& plane) { return plane.key.cell(); }),
      by_rank_(cells_.size()) {
  for (const Surfel& plane : planes) {
    const Vec3i cell = plane.key.cell();
    if (!box.contains(cell)) continue;
    by_rank_[cells_.rank(cell)] = {plane.from_origin(), plane.normal(),
                                   layer_voxels + layer_deviations * plane.noise()};
  }
}

std::optional<Vec3f> NormalFinder::at(Vec3i position, Vec3f stored) const {
  const Vec3i cell = position >> subvoxel_bits;
  const Vec3f from_centre = (position - cell * subvoxel).as<float>() / subvoxel - Vec3f::all(0.5F);
  struct Seen {
    const Plane* plane;
    float x, y, z, squared;
  };
  std::array<Seen, Box::around({}, normal_reach).volume()> seen;
  std::uint32_t count = 0;
  Nearest nearest;
  cells_.for_each_batch(Box::around(cell, normal_reach), [&](const int* ranks, int size) {
    for (const int rank : std::span(ranks, size)) {
      const Plane& plane = by_rank_[rank];
      const Vec3f to = plane.position - cell.as<float>() - from_centre;
      const float squared = dot(to, to);
      nearest.offer(count, squared, std::abs(dot(to, plane.normal)) < plane.layer);
      seen[count++] = {&plane, to.x, to.y, to.z, squared};
    }
  });
  if (!nearest.found()) return std::nullopt;
  const Vec3f across = seen[nearest.number()].plane->normal;
  Vec3f sum = across * 1e-3F;
  for (const auto& [plane, x, y, z, squared] : std::span(seen).first(count)) {
    // Without a branch, since either answer is as likely.
    const int counts = int(std::abs(dot(Vec3f{x, y, z}, across)) < same_sheet) &
                       int(squared < mean_radius * mean_radius);
    sum += plane->normal * (float(counts) * (1 - squared / (mean_radius * mean_radius)));
  }
  const Vec3f normal = normalized(sum);
  if (norm(stored) < least_stored_length) return normal;
  const float cosine = dot(normalized(stored), normal);
  return std::abs(cosine) < least_stored_cosine ? normal : normalized(stored * cosine);
}

}  // namespace ashlar
