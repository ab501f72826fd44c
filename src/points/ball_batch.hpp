// Searches around eight places at once. Neighbours see nearly the same centroids, so those are
// listed once, and each is then weighed for all eight without a branch.
#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "src/base/lanes.hpp"
#include "src/geometry/moments.hpp"
#include "src/geometry/vector_lanes.hpp"
#include "src/grid/morton.hpp"
#include "src/points/centroid_grid.hpp"

namespace ashlar {

template <class T>
using PerLane = std::array<T, lane_count>;

/// `Moments` for each lane, with the same rounding.
class LaneMoments {
 public:
  [[gnu::always_inline]] void add(const VectorLanes& p, const Lanes& weight) {
    const VectorLanes w = p * weight;
    weight_ += weight;
    sum_ = {sum_.x + w.x, sum_.y + w.y, sum_.z + w.z};
    squares_ = {squares_.x + w.x * p.x, squares_.y + w.y * p.y, squares_.z + w.z * p.z};
    products_ = {products_.x + w.y * p.z, products_.y + w.z * p.x, products_.z + w.x * p.y};
  }
  [[nodiscard]] Moments operator[](int lane) const {
    return {weight_[lane], sum_[lane], squares_[lane], products_[lane]};
  }

 private:
  Lanes weight_{};
  VectorLanes sum_{}, squares_{}, products_{};
};

/// A centroid, as the centres of the balls see it.
struct NearCentroid {
  VectorLanes offset;
  Lanes squared;
  IntLanes inside;  ///< A mask of the balls that hold it.
};

/// Calls `visit(voxel, NearCentroid)` for at least the centroids in any of the balls, in the order
/// of `CentroidGrid::for_each_near`. \param lanes a bit for each ball that is wanted
template <class Visit>
[[gnu::always_inline]] inline void for_each_near(const CentroidGrid& centroids,
                                                 const PerLane<Vec3i>& centres, unsigned lanes,
                                                 float radius, Visit&& visit) {
  if (lanes == 0) return;
  const Vec3i first = centres[std::countr_zero(lanes)];
  Vec3i low = first, high = first;
  IntLanes x{}, y{}, z{};
  for (int lane = 0; lane < lane_count; ++lane) {
    const Vec3i at = (lanes >> lane & 1U) != 0 ? centres[lane] : first;
    low = min(low, at);
    high = max(high, at);
    x[lane] = at.x;
    y[lane] = at.y;
    z[lane] = at.z;
  }
  const Lanes bar = only_where(mask_of(lanes), Lanes{} + radius * radius);
  centroids.for_each_within(low, high, radius, [&](const VoxelSum& voxel, Vec3i at) {
    const VectorLanes offset{as_floats(at.x - x) * (1.0F / subvoxel),
                             as_floats(at.y - y) * (1.0F / subvoxel),
                             as_floats(at.z - z) * (1.0F / subvoxel)};
    const Lanes squared = dot(offset, offset);
    visit(voxel, NearCentroid{offset, squared, below(squared, bar)});
  });
}

/// Up to eight items that lie close together.
struct Batch {
  PerLane<std::uint32_t> items{};
  PerLane<Vec3i> positions{};
  unsigned lanes = 0;  ///< A bit for each that is in use, from the lowest.

  /// The lanes of which `holds(lane)`.
  template <class Holds>
  [[nodiscard]] unsigned where(Holds&& holds) const {
    unsigned found = 0;
    for_each_bit(lanes, [&](int lane) { found |= unsigned(bool(holds(lane))) << lane; });
    return found;
  }
};

[[nodiscard]] inline std::vector<std::uint32_t> all_numbers(std::size_t count) {
  std::vector<std::uint32_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0U);
  return numbers;
}

/// Calls `visit(Batch)` until all items have been in one.
/// \param position_of an item, in subvoxels \param spread of a batch at most, in voxels
template <class PositionOf, class Visit>
void for_each_batch(std::vector<std::uint32_t> items, const PositionOf& position_of, float spread,
                    Visit&& visit) {
  // In Morton order of their blocks of 4^3 voxels.
  MortonSort(items.size()).sort(items, [&](std::size_t i) {
    const Vec3i block = position_of(items[i]) >> (subvoxel_bits + 2);
    constexpr int last = MortonSort::edge - 1;
    return Vec3i{block.x & last, block.y & last, block.z & last};
  });
  for (auto next = items.begin(); next != items.end();) {
    Batch batch;
    const Vec3i first = position_of(*next);
    batch.positions.fill(first);
    for (int lane = 0; lane < lane_count && next != items.end(); ++lane, ++next) {
      const Vec3i at = position_of(*next);
      if (max_component(max(at - first, first - at)) > int(spread * subvoxel)) break;
      batch.items[lane] = *next;
      batch.positions[lane] = at;
      batch.lanes |= 1U << lane;
    }
    visit(batch);
  }
}

}  // namespace ashlar
