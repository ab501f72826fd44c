#include "src/points/normal_estimate.hpp"

#include "src/geometry/local_fit.hpp"
#include "src/geometry/moments.hpp"

namespace ashlar::normals {
namespace {

/// Points that one voxel counts for, so that a heap does not outweigh the surface around it.
constexpr std::uint32_t most_points = 64;
/// A cosine, 120 degrees. A neighbour that faces farther away is on the far side of a thin part,
/// and would tilt the plane.
constexpr float far_side_cosine = -0.5F;

/// The surface's layer reaches this many voxels from its plane, which allows for curvature, and
/// this many deviations of the noise more.
constexpr float layer_voxels = 0.6F;
constexpr float layer_deviations = 2;
/// The spread across the plane, in layers, above which strays may have tilted it.
constexpr float most_clean_spread = 0.25F;
/// In deviations of that spread. The second fit keeps at least this much, or it might keep nothing.
constexpr float inlier_deviations = 2.5F;

/// Voxels, the own one included. Any three lie in a plane, and fewer than three are strays.
constexpr std::size_t least_for_plane = 4;
constexpr std::size_t least_for_surface = 3;
/// The middle spread over the largest. Narrower is a scan line, about which a plane can rotate.
constexpr float least_breadth = 0.1F;
/// The least spread over the middle one. A thicker plane is too unsure to overrule the scan.
constexpr float most_flat_thickness = 0.3F;

/// A mean of unit normals that is shorter comes from normals that disagree.
constexpr float least_stored_length = 0.95F;
/// A cosine, 37 degrees. A stored normal that is farther from a flat plane's is wrong.
constexpr float least_stored_cosine = 0.8F;

/// Of the neighbours' weight. A voxel with less in its own layer floats above the surface.
constexpr float least_share_alongside = 0.15F;
/// The say of the voxel's own direction, where its neighbours together have 1: it breaks ties.
constexpr float own_vote = 0.1F;

}  // namespace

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
            {offset,
             float(std::min(other.count, most_points)) * (1.01F - dot(offset, offset) * per_square),
             other.outward});
        if (dot(unpack_direction(other.outward), rough) > far_side_cosine)
          all.add(offset, near.back().weight);
      });
  Axes<float> plane = all.axes();
  const float layer = layer_voxels + layer_deviations * options.noise;
  if (plane.spread.x > most_clean_spread * layer) {
    Moments inliers;
    const float scale = 1 / std::max(layer, inlier_deviations * plane.spread.x);
    for (const Near& p : near) {
      const float height = dot(p.offset - plane.centre, plane.normal) * scale;
      inliers.add(p.offset, p.weight * (biweight(height * height) + 1e-4F));
    }
    plane = inliers.axes();
  }
  const bool spans_a_plane = near.size() >= least_for_plane &&
                             plane.spread.y > least_breadth * plane.spread.z &&
                             plane.normal != Vec3f{};
  Vec3f normal = spans_a_plane ? plane.normal : normalized(rough);
  const bool flat = spans_a_plane && plane.spread.x < most_flat_thickness * plane.spread.y;
  if (norm(stored) > least_stored_length &&
      (!flat || std::abs(dot(stored, normal)) > least_stored_cosine))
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
  if (normal == Vec3f{} || near.size() < least_for_surface ||
      (alongside < least_share_alongside * total && std::abs(dot(plane.centre, normal)) > layer))
    return std::nullopt;
  return vote / alongside + own_vote * dot(rough, normal) < 0 ? -normal : normal;
}

}  // namespace ashlar::normals
