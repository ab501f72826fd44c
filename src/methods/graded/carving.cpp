#include "src/methods/graded/carving.hpp"

#include <algorithm>

#include "src/sight/empty_space.hpp"

namespace ashlar::graded {
namespace {

// In voxels.
constexpr float least_refuted_depth = sight::empty_radius + 0.1F;
/// The distance that an empty voxel gets. It is too little for the cut to keep a tunnel that one
/// false return has made, and enough for a bundle's.
constexpr float carved_distance = 0.6F;
/// Of support: with the first a voxel is carved fully, and with the second not at all.
constexpr float carved_support = 100, spared_support = 250;

}  // namespace

void drop_points_in_empty_space(DistanceInput& input) {
  const BitGrid& empty = input.empty.value();
  BitGrid held(empty.box().grown(1));
  for (const Surfel& surfel : input.surfels) {
    if (held.box().contains(surfel.key.cell())) held.set(surfel.key.cell());
  }
  const BitGrid void_space = empty - held.dilated(1).cropped(empty.box());
  std::erase_if(input.points, [&](const VoxelSum& point) { return void_space[point.key.cell()]; });
}

BitGrid find_refuted(const Estimates& estimates, const VoxelRows& rows, const BitGrid& known,
                     const BitGrid& empty) {
  const BitGrid seen = known & empty;
  BitGrid refuted(known.box());
  seen.for_each([&](Vec3i voxel) {
    refuted.set_if(voxel, estimates.distances[rows.place(voxel)] < -least_refuted_depth);
  });
  return refuted.dilated_cube(1) & seen;
}

void carve(Estimates& estimates, const VoxelRows& rows, const BitGrid& refuted) {
  refuted.for_each([&](Vec3i voxel) {
    float& distance = estimates.distances[rows.place(voxel)];
    Estimate& estimate = estimates.voxels[rows.place(voxel)];
    const float share = std::clamp(
        (spared_support - float(estimate.node.support)) / (spared_support - carved_support), 0.0F,
        1.0F);
    if (distance >= carved_distance || share == 0) return;
    distance += share * (carved_distance - distance);
    estimate.sure *= 1 - share;
    estimate.node.packed_normal = {};
  });
}

}  // namespace ashlar::graded
