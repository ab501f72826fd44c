#include "src/points/normal_estimate.hpp"

#include "src/base/vectorised.hpp"
#include "src/points/ball_batch.hpp"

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
constexpr int least_for_plane = 4;
constexpr int least_for_surface = 3;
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

/// The neighbours of a batch of voxels, with their weight for each.
class Neighbours {
 public:
  void find(const CentroidGrid& centroids, const Batch& batch, float radius) {
    const float per_square = 1 / (radius * radius);
    used_ = 0;
    counts = IntLanes{};
    for_each_near(centroids, batch.positions, batch.lanes, radius,
                  [&](const VoxelSum& other, const NearCentroid& near) {
                    if (used_ == near_.size()) near_.resize(2 * used_ + 64);
                    Near& slot = near_[used_];
                    slot.offset.x = near.offset.x;
                    slot.offset.y = near.offset.y;
                    slot.offset.z = near.offset.z;
                    slot.weight =
                        only_where(near.inside, float(std::min(other.count, most_points)) *
                                                    (1.01F - near.squared * per_square));
                    slot.outward = unpack_direction(other.outward);
                    counts -= near.inside;
                    used_ += int(bits_of(near.inside) != 0);
                  });
  }

  struct Near {
    LaneVectors offset;
    Lanes weight;
    Vec3f outward;
  };
  [[nodiscard]] std::span<const Near> all() const { return {near_.data(), used_}; }

  IntLanes counts{};

 private:
  std::vector<Near> near_;
  std::size_t used_ = 0;
};

/// \param rough the voxels' own directions
PerLane<Axes<float>> robust_planes(const Batch& batch, const Neighbours& near,
                                   const LaneVectors& rough, float layer) {
  LaneMoments all;
  for (const Neighbours::Near& p : near.all())
    all.add(p.offset, only_where(below(far_side_cosine, rough.along(p.outward)), p.weight));
  PerLane<Axes<float>> planes{};
  LaneVectors centres, normals;
  Lanes scales{};
  const unsigned tilted = batch.where([&](int i) {
    planes[i] = all[i].axes();
    centres.set(i, planes[i].centre);
    normals.set(i, planes[i].normal);
    scales[i] = 1 / std::max(layer, inlier_deviations * planes[i].spread.x);
    return planes[i].spread.x > most_clean_spread * layer;
  });
  if (tilted == 0) return planes;
  LaneMoments inliers;
  for (const Neighbours::Near& p : near.all()) {
    const Lanes height =
        LaneVectors{p.offset.x - centres.x, p.offset.y - centres.y, p.offset.z - centres.z}.along(
            normals) *
        scales;
    inliers.add(p.offset, p.weight * (biweights(height * height) + 1e-4F));
  }
  for_each_bit(tilted, [&](int i) { planes[i] = inliers[i].axes(); });
  return planes;
}

/// Of either sign.
Vec3f choose_normal(const Axes<float>& plane, int neighbours, Vec3f rough, Vec3f stored) {
  const bool spans_a_plane = neighbours >= least_for_plane &&
                             plane.spread.y > least_breadth * plane.spread.z &&
                             plane.normal != Vec3f{};
  const Vec3f normal = spans_a_plane ? plane.normal : normalized(rough);
  const bool flat = spans_a_plane && plane.spread.x < most_flat_thickness * plane.spread.y;
  return norm(stored) > least_stored_length &&
                 (!flat || std::abs(dot(stored, normal)) > least_stored_cosine)
             ? normalized(stored)
             : normal;
}

}  // namespace

std::vector<std::optional<Vec3f>> estimate_normals(std::span<const VoxelSum> voxels,
                                                   std::span<const Vec3f> stored,
                                                   const CentroidGrid& neighbours,
                                                   const EstimateOptions& options) {
  std::vector<std::optional<Vec3f>> found(voxels.size());
  const float layer = layer_voxels + layer_deviations * options.noise;
  Neighbours near;
  const auto estimate = [&](const Batch& batch) {
    near.find(neighbours, batch, options.radius);
    LaneVectors rough, normals;
    for_each_bit(batch.lanes,
                 [&](int i) { rough.set(i, unpack_direction(voxels[batch.items[i]].outward)); });
    const PerLane<Axes<float>> planes = robust_planes(batch, near, rough, layer);
    for_each_bit(batch.lanes, [&](int i) {
      normals.set(i, choose_normal(planes[i], near.counts[i], rough[i], stored[batch.items[i]]));
    });
    Lanes total{}, alongside{}, vote{};
    for (const Neighbours::Near& p : near.all()) {
      const Lanes weight =
          only_where(~below(layer, magnitudes_of(p.offset.along(normals))), p.weight);
      total += p.weight;
      alongside += weight;
      vote += weight * normals.along(p.outward);
    }
    for_each_bit(batch.lanes, [&](int i) {
      const Vec3f normal = normals[i];
      if (normal == Vec3f{} || near.counts[i] < least_for_surface ||
          (alongside[i] < least_share_alongside * total[i] &&
           std::abs(dot(planes[i].centre, normal)) > layer))
        return;
      found[batch.items[i]] =
          vote[i] / alongside[i] + own_vote * dot(rough[i], normal) < 0 ? -normal : normal;
    });
  };
  for_each_batch(
      all_numbers(voxels.size()), [&](std::uint32_t i) { return voxels[i].position(); },
      3 + options.radius, [&](const Batch& batch) { vectorised([&] { estimate(batch); }); });
  return found;
}

}  // namespace ashlar::normals
