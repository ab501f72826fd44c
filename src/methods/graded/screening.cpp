#include "src/methods/graded/screening.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "src/base/vectorised.hpp"
#include "src/methods/graded/estimates.hpp"

namespace ashlar::graded {
namespace {

// In voxels.
constexpr float pull_radius = 1.5F;
/// A point that lies farther from the surface is of something else.
constexpr float farthest_pull = 2.3F;
/// In points: what holds the surface, so that a lone point moves it by half at most.
constexpr float stiffness = 0.5F;
/// In standard errors of the points' mean: what is put down to noise. A facet has explained its
/// points already, and gives way only to more.
constexpr float free_doubt = 0.5F, facet_doubt = 1.2F;
/// Of one point's. The errors of neighbours are not independent, so a mean is known no better.
constexpr float least_standard_error = 0.3F;
/// The weight of one point that lies on the surface, averaged over the voxels beside it.
constexpr float point_weight = 0.5F;
/// What that adds to the support: with a little from the surfels, a rim takes it in.
constexpr float point_support = 0.9F * Node::rim_support;
/// Farther from all surfels, a point that the surface passes is a stray.
constexpr int least_joined_support = Node::rim_support / 32;
constexpr int width = 2 * screening_reach;
/// A row of a point's voxels, each with a weight and an error, is one vector register.
static_assert(2 * width == lane_count);

/// \return for each place, the weight of the points around it, then the weighted sum of their
///         distances from the surface
std::vector<float> sum_residuals(std::span<const float> distances, const VoxelRows& rows,
                                 const BitGrid& known, std::span<const VoxelSum> points) {
  const Box inner{rows.box().low + Vec3i::all(1), rows.box().high - Vec3i::all(2)};
  const int layer = rows.layer();
  std::vector<float> pairs(2 * distances.size());
  vectorised([&] {
    float* const sums = pairs.data();
    for (const VoxelSum& point : points) {
      const Vec3i from_centres = point.position() - Vec3i::all(subvoxel / 2);
      const Vec3i low = from_centres >> subvoxel_bits;
      if (!inner.contains(low)) continue;
      const auto pair_at = [&](int y, int z) { return known.run(low + Vec3i{0, y, z}, 2); };
      if ((pair_at(0, 0) & pair_at(1, 0) & pair_at(0, 1) & pair_at(1, 1)) != 3) continue;
      const Vec3f at = (from_centres - low * subvoxel).as<float>() / subvoxel;
      const VoxelRows::Row* const row = rows.row(low);
      const auto along_x = [&](int i) {
        const float* ends = &distances[row[i].origin + low.x];
        return ends[0] + at.x * (ends[1] - ends[0]);
      };
      const auto along_y = [&](int i) { return along_x(i) + at.y * (along_x(i + 1) - along_x(i)); };
      const float error = along_y(0) + at.z * (along_y(layer) - along_y(0));
      const float left = 1 - error * error / (farthest_pull * farthest_pull);
      if (left <= 0) continue;
      const float trust = left * left * float(std::min<std::uint32_t>(point.count, 1000));
      const Lanes x = Lanes{-1, -1, 0, 0, 1, 1, 2, 2} - at.x;
      const Lanes scale{1, error, 1, error, 1, error, 1, error};
      for (int z = -1; z < width - 1; ++z) {
        for (int y = -1; y < width - 1; ++y) {
          const float across =
              (float(y) - at.y) * (float(y) - at.y) + (float(z) - at.z) * (float(z) - at.z);
          const Lanes reach = 1 - (across + x * x) / (pull_radius * pull_radius);
          const Lanes w = unless_negative(reach, reach);
          float* const first = sums + 2 * std::ptrdiff_t(row[z * layer + y].run_from(low.x - 1));
          store_lanes(first, load_lanes(first) + w * w * trust * scale);
        }
      }
    }
  });
  return pairs;
}

}  // namespace

void screen(Estimates& estimates, const VoxelRows& rows, const BitGrid& known, const BitGrid& split,
            std::span<const VoxelSum> points, float noise) {
  const std::vector<float> pairs = sum_residuals(estimates.distances, rows, known, points);
  for (std::size_t i = 0; i < estimates.distances.size(); ++i) {
    const float weight = pairs[2 * i];
    if (weight == 0) continue;
    const float mean = pairs[2 * i + 1] / (weight + stiffness + noise * noise);
    const float error = std::max(least_standard_error, std::sqrt(point_weight / weight));
    const auto beyond = [&](float doubt) {
      return std::copysign(std::max(0.0F, std::abs(mean) - doubt * error), mean);
    };
    const Estimate& estimate = estimates.voxels[i];
    estimates.distances[i] -= (1 - estimate.crispness) * beyond(free_doubt * noise) +
                              estimate.crispness * beyond(facet_doubt * estimate.noise);
  }
  (known - split).for_each([&](Vec3i leaf) {
    const std::size_t place = rows.place(leaf);
    if (pairs[2 * place] > point_weight / 2) estimates.voxels[place].node.flags |= Node::touched;
    std::uint8_t& support = estimates.voxels[place].node.support;
    if (support >= least_joined_support)
      support = std::uint8_t(std::min(
          255.0F,
          float(support) + point_support * std::min(1.0F, pairs[2 * place] / point_weight)));
  });
}

}  // namespace ashlar::graded
