#include "src/methods/graded/screening.hpp"

#include <algorithm>
#include <cstdint>
#include <span>

#include "src/base/vectorised.hpp"

namespace ashlar::graded {
namespace {

// In voxels.
constexpr float pull_radius = 1.5F;
/// A point that lies farther from the surface is of something else.
constexpr float farthest_pull = 2.3F;
/// Noise of this size halves the pull of a lone point.
constexpr float detail = 1;
/// In points: what holds the surface even on clean data, so that corrections fade out smoothly.
constexpr float least_stiffness = 0.08F;
constexpr int row = 2 * screening_reach;

}  // namespace

void screen(Grid<float>& distances, const BitGrid& known, std::span<const VoxelSum> points,
            float noise) {
  const Box box = distances.box();
  Grid<float> weights(box);
  Grid<float> errors(box);
  BitGrid whole = ~known;
  for (int axis = 0; axis < 3; ++axis) whole = whole.swept(axis, -1);
  whole = ~whole;
  vectorised([&] {
    for (const VoxelSum& point : points) {
      const Vec3i from_centres = point.position() - Vec3i::all(subvoxel / 2);
      const Vec3i low = from_centres >> subvoxel_bits;
      if (!Box{box.low + Vec3i::all(1), box.high - Vec3i::all(2)}.contains(low) || !whole[low])
        continue;
      const Vec3f at = (from_centres - low * subvoxel).as<float>() / subvoxel;
      const float* corner = &distances[low];
      const auto along_x = [&](int i) { return corner[i] + at.x * (corner[i + 1] - corner[i]); };
      const auto along_y = [&](int i) {
        return along_x(i) + at.y * (along_x(i + distances.stride(1)) - along_x(i));
      };
      const float error = along_y(0) + at.z * (along_y(distances.stride(2)) - along_y(0));
      const float left = 1 - error * error / (farthest_pull * farthest_pull);
      if (left <= 0) continue;
      const float trust = left * left * float(std::min<std::uint32_t>(point.count, 1000));
      for_each_voxel({{0, -1, -1}, {1, row - 1, row - 1}}, [&](Vec3i step) {
        const int first = weights.offset(low + step - box.low) - 1;
        const float across = (float(step.y) - at.y) * (float(step.y) - at.y) +
                             (float(step.z) - at.z) * (float(step.z) - at.z);
        for (int i = 0; i < row; ++i) {
          const float x = float(i - 1) - at.x;
          const float w = std::max(0.0F, 1 - (across + x * x) / (pull_radius * pull_radius));
          weights.data()[first + i] += w * w * trust;
          errors.data()[first + i] += w * w * trust * error;
        }
      });
    }
    const float stiffness = least_stiffness + noise * noise / (detail * detail);
    known.for_each_stretch([&](Vec3i start, int length) {
      for (int i = weights.offset(start - box.low), end = i + length; i < end; ++i)
        distances.data()[i] -= errors.data()[i] / (weights.data()[i] + stiffness);
    });
  });
}

}  // namespace ashlar::graded
