#include "src/surface/contrast.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "src/grid/ranked_cells.hpp"

namespace ashlar {
namespace {

/// Of 255: about the least difference that shows.
constexpr double colour_step = 3;
/// In steps: two labels that differ.
constexpr double label_difference = 10;
/// In voxels: a plane has some five neighbours within the first radius, and a dozen more within the
/// second.
constexpr float near_radius = 1.35F, far_radius = 2.4F;
/// The far neighbours' squared error over the near ones'. Noise exceeds it by three standard
/// deviations in a window of 36 voxels.
constexpr double least_error_ratio = 1.3;

/// In squared steps, of predicting a voxel's value by the mean of a ring. NaN if it has no values.
double error_of(const Channels& channels, std::size_t channel, int voxel,
                std::span<const int> ring) {
  const auto value = [&](int i) { return channels.values[i * channels.steps.size() + channel]; };
  const double step = channels.steps[channel];
  double sum = 0, count = 0;
  for (const int other : ring) {
    const double difference = value(other) - value(voxel);
    if (std::isnan(difference)) continue;
    sum += step > 0 || difference == 0 ? difference : label_difference;
    ++count;
  }
  const double error = sum / (count * (step > 0 ? step : 1));
  return error * error;
}

}  // namespace

Channels colours_of(std::span<const VoxelSum> voxels) {
  Channels channels{{colour_step, colour_step, colour_step}, {}};
  channels.values.reserve(3 * voxels.size());
  for (const VoxelSum& voxel : voxels) {
    for (const std::uint8_t part : voxel.colour)
      channels.values.push_back(voxel.has_colour() ? double(part) : NAN);
  }
  return channels;
}

BitGrid find_contrast(std::span<const VoxelSum> voxels, const Channels& channels, Box core) {
  const RankedCells ranks(core.grown(contrast_halo), voxels,
                          [](const VoxelSum& voxel) { return voxel.key.cell(); });
  const Box judged = core.grown(2);
  // For each channel and parent: by how much the near neighbours do better than they must.
  std::vector gains(channels.steps.size(), Grid<float>(judged.coarser(1)));
  BitGrid occupied(judged.coarser(1));
  // In voxels, and exact.
  std::vector<Vec3f> positions(voxels.size());
  for (std::size_t i = 0; i < voxels.size(); ++i)
    positions[i] = voxels[i].position().as<float>() / subvoxel;
  // Some of the voxels within two of one.
  std::array<int, 126> near_room, far_room;
  for (int i = 0; i < int(voxels.size()); ++i) {
    const Vec3i cell = voxels[i].key.cell();
    if (!judged.contains(cell)) continue;
    occupied.set(cell >> 1);
    int *near_end = near_room.data(), *far_end = far_room.data();
    ranks.for_each_batch(Box::around(cell, 2), [&](const int* numbers, int count) {
      const Vec3f centre = positions[i];
      // Without a branch, since either ring is as likely.
      for (const int other : std::span(numbers, count)) {
        const Vec3f apart = positions[other] - centre;
        const int is_near = int(dot(apart, apart) < near_radius * near_radius);
        *near_end = *far_end = other;
        near_end += is_near - int(other == i);
        far_end += int(dot(apart, apart) < far_radius * far_radius) - is_near;
      }
    });
    const std::span<const int> near(near_room.data(), near_end), far(far_room.data(), far_end);
    for (std::size_t k = 0; k < gains.size(); ++k) {
      const double gain =
          error_of(channels, k, i, far) - least_error_ratio * error_of(channels, k, i, near) - 1;
      if (std::isfinite(gain)) gains[k][cell >> 1] += float(std::clamp(gain, -1e30, 1e30));
    }
  }
  BitGrid needed(core.coarser(1));
  const BitGrid possible = occupied.dilated_cube(1).cropped(needed.box());
  for (Grid<float>& gain : gains) {
    filter_each_axis(gain, [](float a, float b, float c) { return a + b + c; });
    possible.for_each([&](Vec3i parent) { needed.set_if(parent, gain[parent] > 0); });
  }
  return needed;
}

}  // namespace ashlar
