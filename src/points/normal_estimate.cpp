#include "src/points/normal_estimate.hpp"

#include "src/geometry/local_fit.hpp"
#include "src/geometry/moments.hpp"

namespace ashlar::normals {

std::optional<Vec3f> estimate_normal(const VoxelSum& voxel, Vec3f stored,
                                     const CentroidGrid& neighbours,
                                     const EstimateOptions& options) {
  struct Near {
    Vec3f offset;
    float weight;
    Direction outward;
  };
  thread_local std::vector<Near> near;
  near.clear();
  const Vec3f rough = unpack_direction(voxel.outward);
  const float per_square = 1 / (options.radius * options.radius);
  Moments all;
  neighbours.for_each_near(
      voxel.position(), options.radius, [&](const VoxelSum& other, Vec3f offset) {
        near.push_back(
            {offset, float(std::min(other.count, 64U)) * (1.01F - dot(offset, offset) * per_square),
             other.outward});
        // The far side of a thin part would tilt the plane.
        if (dot(unpack_direction(other.outward), rough) > -0.5F)
          all.add(offset, near.back().weight);
      });
  Moments::Axes plane = all.axes();
  const float layer = 0.6F + 2 * options.noise;
  if (plane.spread.x > 0.25F * layer) {
    Moments inliers;
    const float scale = 1 / std::max(layer, 2.5F * plane.spread.x);
    for (const Near& p : near) {
      const float height = dot(p.offset - plane.centre, plane.normal) * scale;
      inliers.add(p.offset, p.weight * (biweight(height * height) + 1e-4F));
    }
    plane = inliers.axes();
  }
  const bool spans_a_plane =
      near.size() >= 4 && plane.spread.y > 0.1F * plane.spread.z && plane.normal != Vec3f{};
  Vec3f normal = spans_a_plane ? plane.normal : normalized(rough);
  const bool flat = spans_a_plane && plane.spread.x < 0.3F * plane.spread.y;
  if (norm(stored) > 0.95F && (!flat || std::abs(dot(stored, normal)) > 0.8F))
    normal = normalized(stored);

  float total = 0;
  float alongside = 0;
  float vote = 0;
  for (const Near& p : near) {
    total += p.weight;
    if (std::abs(dot(p.offset, normal)) > layer) continue;
    alongside += p.weight;
    vote += p.weight * dot(unpack_direction(p.outward), normal);
  }
  if (normal == Vec3f{} || near.size() < 3 ||
      (alongside < 0.15F * total && std::abs(dot(plane.centre, normal)) > layer))
    return std::nullopt;
  return vote / alongside + 0.1F * dot(rough, normal) < 0 ? -normal : normal;
}

}  // namespace ashlar::normals
