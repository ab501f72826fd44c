// What later stages know of the points: sums per voxel. They are sums of integers, so they do not
// depend on the order of the points.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "src/grid/bit_grid.hpp"
#include "src/grid/grid.hpp"

namespace ashlar {

/// Positions are held in units of 2^-16 voxel.
inline constexpr int subvoxel_bits = 16;
inline constexpr int subvoxel = 1 << subvoxel_bits;

/// A vector of length at most 1, times 127.
using Direction = Vec3<std::int8_t>;
template <class Integer = std::int8_t>
[[nodiscard]] Vec3<Integer> pack_direction(Vec3f direction) {
  const auto scaled = [](float x) { return Integer(x * 127 + std::copysign(0.5F, x)); };
  return {scaled(direction.x), scaled(direction.y), scaled(direction.z)};
}
inline Vec3f unpack_direction(Direction direction) { return direction.as<float>() * (1.0F / 127); }

inline Direction flipped(Direction direction) { return (-direction.as<int>()).as<std::int8_t>(); }

struct VoxelSum {
  CellKey key;
  std::uint32_t count = 0;       ///< Saturates.
  Vec3<std::uint16_t> centroid;  ///< From the voxel's corner.
  Direction outward;             ///< The mean normal or line of sight; zero if there are none.
  std::array<std::uint8_t, 3> colour{};  ///< The mean, if colours were asked for.

  [[nodiscard]] bool has_colour() const { return (colour[0] | colour[1] | colour[2]) != 0; }
  /// Of the centroid, in subvoxels.
  [[nodiscard]] Vec3i position() const { return key.cell() * subvoxel + centroid.as<int>(); }
};
static_assert(sizeof(VoxelSum) == 20);

/// Whether it has points enough for a plane or a rod, two levels down, in it or beside it.
[[nodiscard]] inline bool is_crowded(const VoxelSum& voxel) { return voxel.count >= 4; }

/// Summed `Direction`s, and how many there are.
template <class Integer>
struct DirectionSum {
  Vec3<Integer> sum;
  Integer count = 0;
};
using FewDirections = DirectionSum<std::int16_t>;
using ManyDirections = DirectionSum<std::int64_t>;
inline constexpr std::uint32_t most_few_directions = INT16_MAX / INT8_MAX;

struct BrickSums {
  std::vector<VoxelSum> voxels;  ///< In key order.
  /// Each voxel of several points has one or the other, by their number; none has if no point has
  /// a direction. That of a lone point is its voxel's `outward`.
  std::vector<FewDirections> few_directions = {};
  std::vector<ManyDirections> many_directions = {};
};

/// Counts and directions come out the same from points as from the level below. Centroids may
/// differ in their last bit.
class SumsBuilder {
 public:
  /// The most memory that building takes per occupied voxel.
  static constexpr std::size_t bytes_per_voxel = 64 + 20 + 32 + 32;

  /// \param most_items that will be added
  explicit SumsBuilder(int brick_edge, std::size_t most_items = SIZE_MAX);

  /// \param position from the brick's corner, in subvoxels \param direction times 32767
  void add_point(Vec3i position, Vec3<std::int16_t> direction) {
    Sum& sum = at(position >> subvoxel_bits);
    ++sum.count;
    sum.position += Vec3l{position.x % subvoxel, position.y % subvoxel, position.z % subvoxel};
    if (direction == Vec3<std::int16_t>{}) return;
    sum.direction.sum += pack_direction<std::int64_t>(direction.as<float>() * (1.0F / 32767));
    ++sum.direction.count;
  }
  /// Of the point that was added last.
  void add_colour(Vec3i position, std::array<std::uint8_t, 3> colour) {
    add_colour(slots_[position >> subvoxel_bits], colour, 1);
  }
  /// \param corner of the children's brick, in their voxels, from this brick's corner
  void add_children(std::span<const VoxelSum> children, std::span<const FewDirections> few,
                    std::span<const ManyDirections> many, Vec3i corner);

  [[nodiscard]] BrickSums finish() const;

 private:
  struct Sum {
    std::int64_t count = 0;
    Vec3l position;
    ManyDirections direction;
  };
  Sum& at(Vec3i voxel) {
    int& slot = slots_[voxel];
    if (!occupied_[voxel]) {
      slot = int(sums_.size());
      if (sums_.size() == sums_.capacity()) sums_.reserve(slots_.size());
      sums_.emplace_back();
      occupied_.set(voxel);
    }
    return sums_[slot];
  }

  void add_colour(int slot, std::array<std::uint8_t, 3> colour, std::int64_t count);

  UnclearedGrid<int> slots_;  ///< Of those that are occupied.
  BitGrid occupied_;
  std::vector<std::array<std::int64_t, 4>> colours_;  ///< Sums and their number; as long as needed.
  std::vector<Sum> sums_;
};

}  // namespace ashlar
