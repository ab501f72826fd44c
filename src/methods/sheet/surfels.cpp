#include "src/methods/sheet/surfels.hpp"

#include <numbers>
#include <optional>

#include "src/geometry/moments.hpp"

namespace ashlar::sheet {
namespace {

/// Within the radius. Fewer voxels, or fewer points at 3 a voxel, lie in a plane by chance.
constexpr int least_voxels = 7;
constexpr std::uint32_t least_points = 15;
/// Across a disc's thinner extent. A half disc has 0.26, a right-angled corner 0.22, a line 0.
constexpr float least_breadth = 0.19F;
/// Thickness over that breadth. A right-angled crease has 0.5, and crossing sheets 1.
constexpr float most_thickness = 0.45F;
/// A wide disc must be flatter: it has few points, and strays may be all of them.
constexpr float most_wide_thickness = 0.36F;
/// A stray lies off its neighbours' plane by more than each of these: voxels, deviations of the
/// noise, and deviations of the neighbours.
constexpr float stray_voxels = 0.8F, stray_noises = 3.5F, stray_spreads = 3;
/// From a voxel to its neighbours' centre, in radii. Even at a right-angled corner it is 0.6.
constexpr float most_off_centre = 0.62F;

struct Patch {
  Axes<float> axes;
  bool ample = false;
};

Patch look_around(const VoxelSum& voxel, float radius, const CentroidGrid& centroids,
                  float most_weight) {
  Moments moments;
  int voxels = 0;
  std::uint32_t points = 0;
  centroids.for_each_near(voxel.key.cell() * subvoxel + voxel.centroid.as<int>(), radius,
                          [&](const VoxelSum& other, Vec3f offset) {
                            moments.add(offset, std::min(float(other.count), most_weight));
                            ++voxels;
                            points += std::min(other.count, 3U);
                          });
  if (voxels < least_voxels || points < least_points) return {};
  const Axes<float> axes = moments.axes();
  return {axes, axes.spread.y > least_breadth * radius};
}

class Fitter {
 public:
  Fitter(const std::function<CentroidGrid(int)>& centroids, const SurfelOptions& options)
      : source_(centroids),
        options_(options),
        near_(centroids(int(std::ceil(near_radius())) + 1)) {}

  std::optional<Surfel> fit(const VoxelSum& voxel) {
    const Vec3f own = voxel.centroid.as<float>() * (1.0F / subvoxel);
    std::optional<Surfel> rough;
    float radius = options_.least_radius;
    for (int misfits = 0; misfits < 2 && radius <= options_.most_radius();
         radius *= 0.9999F * std::numbers::sqrt2_v<float>) {
      const auto [axes, ample] = look_around(voxel, radius, centroids_for(radius),
                                             4 * std::max(1.0F, options_.points_per_voxel));
      if (!ample) continue;
      const float noise = options_.noise;
      const float thickness =
          std::sqrt(std::max(0.0F, axes.spread.x * axes.spread.x - noise * noise));
      if (thickness <
          (radius <= near_radius() ? most_thickness : most_wide_thickness) * axes.spread.y) {
        const float height = dot(axes.centre, axes.normal);
        if (std::abs(height) >
            std::max({stray_voxels, stray_noises * noise, stray_spreads * axes.spread.x}))
          return rough;
        if (norm(axes.centre) > most_off_centre * radius) return rough;
        // Noise is taken out, but no more: on a curved surface the plane is not where the points
        // are.
        return Surfel{voxel.key, own + axes.normal * std::clamp(height, -3 * noise, 3 * noise),
                      axes.normal, radius};
      }
      // Sparse clutter is not worth a place in the surface.
      if (misfits++ == 0 && radius <= near_radius()) rough = Surfel{voxel.key, own, {}, radius};
    }
    return rough;
  }

 private:
  [[nodiscard]] float near_radius() const {
    return std::min(2 * options_.least_radius, options_.most_radius());
  }

  const CentroidGrid& centroids_for(float radius) {
    if (radius <= near_radius()) return near_;
    if (!far_) far_ = source_(options_.halo());
    return *far_;
  }

  const std::function<CentroidGrid(int)>& source_;
  SurfelOptions options_;
  CentroidGrid near_;
  std::optional<CentroidGrid> far_;
};

}  // namespace

SurfelOptions SurfelOptions::for_sampling(double spacing, double noise) {
  return {float(std::max({2.5, 2.2 * spacing, std::min(7 * noise, largest_radius / 2.0)})),
          float(noise), float(1 / (spacing * spacing))};
}

std::vector<Surfel> fit_surfels(std::span<const VoxelSum> voxels,
                                const std::function<CentroidGrid(int)>& centroids,
                                const SurfelOptions& options) {
  Fitter fitter(centroids, options);
  std::vector<Surfel> surfels;
  surfels.reserve(voxels.size());
  for (const VoxelSum& voxel : voxels) {
    if (const std::optional<Surfel> surfel = fitter.fit(voxel)) surfels.push_back(*surfel);
  }
  return surfels;
}

}  // namespace ashlar::sheet
