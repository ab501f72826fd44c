#include "src/mesh/texture/colour_field.hpp"

#include <bit>

namespace ashlar::texture {
namespace {

// Lengths are in voxels.
/// Of the kernel, along the surface. Wider blurs; narrower shows each point as a cell.
constexpr float kernel_radius = 1.3F;
/// Of a sample beyond that radius, so that it serves where there is no other.
constexpr float least_weight = 1e-4F;
/// If the points lie farther off, they are sampled again from among them.
constexpr float most_height = 0.6F;
/// Each look takes in three voxels along the normal.
constexpr int search_step = 2, longest_search = 16;

}  // namespace

ColourField::ColourField(double voxel, int brick_edge, double reach, Load load)
    : voxel_(voxel),
      reach_(reach),
      edge_(brick_edge),
      edge_bits_(std::countr_zero(unsigned(brick_edge))),
      load_(std::move(load)) {}

const ColourField::Brick& ColourField::brick(const Key& key) {
  if (last_ != nullptr && last_->first == key) return last_->second;
  if (held_bytes_ > most_held_bytes) {
    bricks_.clear();
    held_bytes_ = 0;
  }
  const auto [found, added] = bricks_.try_emplace(key);
  last_ = &*found;
  Brick& brick = found->second;
  if (!added) return brick;
  load_(key.first, key.second, [&](std::span<const VoxelSum> voxels) {
    brick.rows.resize(edge_ * edge_);
    brick.samples.reserve(voxels.size());
    for (const VoxelSum& voxel : voxels) {
      if (!voxel.has_colour()) continue;
      const Vec3i cell = voxel.key.cell();
      Row& row = brick.rows[cell.z * edge_ + cell.y];
      if (row.occupied == 0) row.first = brick.samples.size();
      row.occupied |= std::uint64_t{1} << cell.x;
      brick.samples.push_back({voxel.centroid, voxel.colour});
    }
  });
  held_bytes_ += 2 * sizeof(*last_) + brick.rows.size() * sizeof(Row) +
                 brick.samples.capacity() * sizeof(Sample);
  return brick;
}

ColourField::Mean ColourField::mean_around(Vec3d place, Vec3f normal, int level) {
  const Vec3d floor{std::floor(place.x), std::floor(place.y), std::floor(place.z)};
  const Vec3l cell = floor.as<std::int64_t>();
  const Vec3f within = (place - floor).as<float>();
  const Vec3l first = (cell - Vec3l::all(1)) >> edge_bits_;
  const Vec3i span = (((cell + Vec3l::all(1)) >> edge_bits_) - first).as<int>();
  Mean sum;
  for_each_voxel({{}, span + Vec3i::all(1)}, [&](Vec3i step) {
    const Vec3l at = first + step.as<std::int64_t>();
    const Brick& held = brick({level, at});
    if (held.rows.empty()) return;
    const Vec3i centre = (cell - at * edge_).as<int>();
    const Vec3i low = max(centre - Vec3i::all(1), Vec3i{});
    const Vec3i high = min(centre + Vec3i::all(1), Vec3i::all(edge_ - 1));
    const std::uint64_t before = (std::uint64_t{1} << low.x) - 1;
    const std::uint64_t wanted = ~std::uint64_t{0} >> (63 - high.x) & ~before;
    for (int z = low.z; z <= high.z; ++z) {
      for (int y = low.y; y <= high.y; ++y) {
        const Row& row = held.rows[z * edge_ + y];
        std::uint64_t bits = row.occupied & wanted;
        if (bits == 0) continue;
        for (const Sample* sample = &held.samples[row.first + std::popcount(row.occupied & before)];
             bits != 0; bits &= bits - 1, ++sample) {
          const Vec3f offset = (Vec3i{std::countr_zero(bits), y, z} - centre).as<float>() +
                               sample->centroid.as<float>() * (1.0F / subvoxel) - within;
          const float height = dot(offset, normal);
          const float near = std::max(
              0.0F, 1 - (dot(offset, offset) - height * height) / (kernel_radius * kernel_radius));
          const float weight = near * near * near + least_weight;
          const auto [r, g, b] = sample->colour;
          sum = {sum.colour + Vec3i{r, g, b}.as<float>() * weight, sum.height + height * weight,
                 sum.weight + weight};
        }
      }
    }
  });
  return sum.weight > 0 ? Mean{sum.colour / sum.weight, sum.height / sum.weight, sum.weight} : sum;
}

std::optional<Vec3f> ColourField::at(Vec3d place, Vec3f normal, int level) {
  const double voxel = voxel_ * double(std::int64_t{1} << level);
  place = place / voxel;
  const int steps = int(std::min(reach_ / voxel, double(longest_search))) / search_step;
  for (int i = 0; i <= 2 * steps; ++i) {
    const int height = (i + 1) / 2 * (i % 2 == 0 ? -search_step : search_step);
    const Vec3d from = place + normal.as<double>() * height;
    const Mean mean = mean_around(from, normal, level);
    if (mean.weight == 0) continue;
    if (std::abs(mean.height) < most_height) return mean.colour;
    const Mean among = mean_around(from + (normal * mean.height).as<double>(), normal, level);
    return among.weight > 0 ? among.colour : mean.colour;
  }
  return std::nullopt;
}

}  // namespace ashlar::texture
