#include "src/methods/graded/screening.hpp"

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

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
constexpr int width = 2 * screening_reach;
/// A row of a point's voxels, each with a weight and an error, is one vector register.
static_assert(2 * width == lane_count);

}  // namespace

void screen(std::span<float> distances, const VoxelRows& rows, const BitGrid& known,
            std::span<const VoxelSum> points, float noise) {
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
    const float stiffness = least_stiffness + noise * noise / (detail * detail);
    for (const VoxelRows::Run& run : rows.runs()) {
      const float* const first = sums + 2 * std::ptrdiff_t(run.place);
      const Lanes a = load_lanes(first), b = load_lanes(first + lane_count);
      const Lanes weights = __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14);
      const Lanes errors = __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
      float* const own = &distances[run.place];
      store_lanes(own, load_lanes(own) - errors / (weights + stiffness));
    }
  });
}

}  // namespace ashlar::graded
