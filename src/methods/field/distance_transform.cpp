#include "src/methods/field/distance_transform.hpp"

#include <cstring>

#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"

namespace ashlar::field {
namespace {

/// In voxels: a sample is not `near` to the centre of one that lies farther off.
constexpr int reach = 2;

}  // namespace

DistanceTransform::DistanceTransform(std::span<const VoxelSum> samples, Box box)
    : samples_(samples),
      box_(box),
      squares_({box.low - Vec3i{2 * reach, 0, 0}, box.high + Vec3i{lane_count, 0, 0}}, near * near),
      nearest_(squares_.box()) {
  vectorised([&] {
    for (int i = 0; i < int(samples.size()); ++i) {
      const Vec3i cell = samples[i].key.cell();
      const Box reached = Box::around(cell, reach).clipped(box);
      if (reached.empty()) continue;
      const Vec3f to_centre = offset(cell, i);
      const Lanes along = Lanes{-2, -1, 0, 1, 2, 3, 4, 5} + to_centre.x;
      const int first =
          int(&squares_[{cell.x - reach, reached.low.y, reached.low.z}] - squares_.data());
      for (int z = reached.low.z; z < reached.high.z; ++z) {
        int at = first + (z - reached.low.z) * squares_.stride(2);
        for (int y = reached.low.y; y < reached.high.y; ++y, at += squares_.stride(1)) {
          const Vec3f across{0, float(y - cell.y) + to_centre.y, float(z - cell.z) + to_centre.z};
          const Lanes squared = dot(across, across) + along * along;
          const Lanes least = load_lanes(squares_.data() + at);
          const IntLanes nearer = below(squared, least);
          IntLanes numbers;
          std::memcpy(&numbers, nearest_.data() + at, sizeof numbers);
          numbers = (nearer & (i + 1)) | (~nearer & numbers);
          std::memcpy(nearest_.data() + at, &numbers, sizeof numbers);
          store_lanes(squares_.data() + at, either(nearer, squared, least));
        }
      }
    }
  });
}

Vec3f DistanceTransform::offset(Vec3i voxel, int sample) const {
  return (voxel * subvoxel + Vec3i::all(subvoxel / 2) - samples_[sample].position()).as<float>() /
         subvoxel;
}

void DistanceTransform::spread() {
  const Box box = box_;
  for (int corner = 0; corner < 8; ++corner) {
    const Vec3i step{corner % 2 * 2 - 1, (corner & 2) - 1, corner / 4 * 2 - 1};
    for_each_voxel(box, [&](Vec3i v) {
      for (int axis = 0; axis < 3; ++axis)
        v[axis] = step[axis] > 0 ? v[axis] : box.low[axis] + box.high[axis] - 1 - v[axis];
      for (int axis = 0; axis < 3; ++axis) {
        const Vec3i before = v - Vec3i::unit(axis) * step[axis];
        const int theirs = box.contains(before) ? nearest_[before] : 0;
        if (theirs == 0 || theirs == nearest_[v]) continue;
        if (const Vec3f d = offset(v, theirs - 1); nearest_[v] == 0 || dot(d, d) < squares_[v]) {
          squares_[v] = dot(d, d);
          nearest_[v] = theirs;
        }
      }
    });
  }
}

float DistanceTransform::distance(Vec3i voxel) const { return std::sqrt(squares_[voxel]); }

std::optional<float> DistanceTransform::target(Vec3i voxel) const {
  const int sample = nearest_[voxel] - 1;
  if (sample < 0) return std::nullopt;
  const float squared = squares_.data()[&nearest_[voxel] - nearest_.data()];
  const Direction normal = samples_[sample].outward;
  const float height = dot(offset(voxel, sample), unpack_direction(normal));
  if (height * height < 0.6F * squared) return std::nullopt;
  bool ridge = squared > 0.5F;
  for (int side = 0; side < 6 && !ridge; ++side) {
    const Vec3i next = voxel + Vec3i::unit(side / 2) * (side % 2 * 2 - 1);
    const int other = box_.contains(next) ? nearest_[next] - 1 : -1;
    ridge = other >= 0 && dot(samples_[other].outward.as<int>(), normal.as<int>()) < 0;
  }
  return ridge ? std::optional(height) : std::nullopt;
}

}  // namespace ashlar::field
