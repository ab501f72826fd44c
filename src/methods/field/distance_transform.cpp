#include "src/methods/field/distance_transform.hpp"

namespace ashlar::field {

DistanceTransform::DistanceTransform(std::span<const VoxelSum> samples, Box box)
    : samples_(samples), nearest_(box) {
  for (int i = 0; i < int(samples.size()); ++i) {
    const Vec3i cell = samples[i].key.cell();
    const Box reach = Box::around(cell, 2).clipped(box);
    const Vec3f to_centre = offset(cell, i);
    for (int z = reach.low.z; z < reach.high.z; ++z) {
      for (int y = reach.low.y; y < reach.high.y; ++y) {
        const Vec3f across{0, float(y - cell.y) + to_centre.y, float(z - cell.z) + to_centre.z};
        const float base = dot(across, across);
        if (base >= near * near) continue;
        Nearest* row = &nearest_[{reach.low.x, y, z}];
        for (int x = reach.low.x; x < reach.high.x; ++x, ++row) {
          const float along = float(x - cell.x) + to_centre.x;
          const float squared = base + along * along;
          // Without a branch, which could not be predicted.
          row->sample += (i - row->sample) & -int(squared < row->squared);
          row->squared = std::min(row->squared, squared);
        }
      }
    }
  }
}

Vec3f DistanceTransform::offset(Vec3i voxel, int sample) const {
  return (voxel * subvoxel + Vec3i::all(subvoxel / 2) - samples_[sample].position()).as<float>() /
         subvoxel;
}

void DistanceTransform::spread() {
  const Box box = nearest_.box();
  for (int corner = 0; corner < 8; ++corner) {
    const Vec3i step{corner % 2 * 2 - 1, (corner & 2) - 1, corner / 4 * 2 - 1};
    for_each_voxel(box, [&](Vec3i v) {
      for (int axis = 0; axis < 3; ++axis)
        v[axis] = step[axis] > 0 ? v[axis] : box.low[axis] + box.high[axis] - 1 - v[axis];
      Nearest& own = nearest_[v];
      for (int axis = 0; axis < 3; ++axis) {
        const Vec3i before = v - Vec3i::unit(axis) * step[axis];
        const int sample = box.contains(before) ? nearest_[before].sample : -1;
        if (sample < 0 || sample == own.sample) continue;
        if (const Vec3f d = offset(v, sample); own.sample < 0 || dot(d, d) < own.squared)
          own = {dot(d, d), sample};
      }
    });
  }
}

float DistanceTransform::distance(Vec3i voxel) const { return std::sqrt(nearest_[voxel].squared); }

std::optional<float> DistanceTransform::target(Vec3i voxel) const {
  const Nearest& own = nearest_[voxel];
  if (own.sample < 0) return std::nullopt;
  const Direction normal = samples_[own.sample].outward;
  const float height = dot(offset(voxel, own.sample), unpack_direction(normal));
  if (height * height < 0.6F * own.squared) return std::nullopt;
  bool ridge = own.squared > 0.5F;
  for (int side = 0; side < 6 && !ridge; ++side) {
    const Vec3i next = voxel + Vec3i::unit(side / 2) * (side % 2 * 2 - 1);
    const int other = nearest_.box().contains(next) ? nearest_[next].sample : -1;
    ridge = other >= 0 && dot(samples_[other].outward.as<int>(), normal.as<int>()) < 0;
  }
  return ridge ? std::optional(height) : std::nullopt;
}

}  // namespace ashlar::field
