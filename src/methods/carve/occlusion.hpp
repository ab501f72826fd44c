// Passes over the many voxels that a view cannot carve, eight at a time.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/methods/carve/depth_map.hpp"
#include "src/methods/carve/sensor.hpp"

namespace ashlar::carve {

inline constexpr int block_level = 4, block_edge = 1 << block_level;

/// A voxel of a block of 16^3.
struct BlockVoxel {
  std::uint16_t bits = 0;

  [[nodiscard]] static BlockVoxel at(Vec3i cell) {
    return {std::uint16_t(cell.x | cell.y << block_level | cell.z << 2 * block_level)};
  }
  /// The lowest of its cube of eight.
  [[nodiscard]] std::uint16_t octet() const { return bits & ~at({1, 1, 1}).bits; }
  [[nodiscard]] Vec3i cell() const {
    return {bits % block_edge, bits / block_edge % block_edge, bits >> 2 * block_level};
  }
};

/// Some voxels of a block, in an order that keeps those of each octet together.
class VoxelList {
 public:
  VoxelList() = default;
  explicit VoxelList(std::vector<BlockVoxel> voxels);

  [[nodiscard]] std::span<const BlockVoxel> voxels() const { return voxels_; }
  /// For each cube of eight that has any: the place of its first in the list, and below that the 16
  /// bits of its lowest voxel.
  [[nodiscard]] std::span<const std::int32_t> octets() const { return octets_; }

 private:
  std::vector<BlockVoxel> voxels_;
  std::vector<std::int32_t> octets_;
};

/// Points of a cube, in edges from its farthest corner. If one of them lies behind the return of
/// its pixel, the view has not seen through the cube. Those that most often do come first.
inline constexpr std::array<Vec3f, 9> telling_points{{{0, 0, 0},
                                                      {1, 0, 0},
                                                      {0, 1, 0},
                                                      {0, 0, 1},
                                                      {1, 1, 0},
                                                      {1, 0, 1},
                                                      {0, 1, 1},
                                                      {0.5, 0.5, 0.5},
                                                      {1, 1, 1}}};

/// Finds the voxels of one block that have one of those points hidden. It
/// never takes one for hidden that `CubeTest` would give a vote, but it misses a few.
class Occlusion {
 public:
  /// \param corner of the block, in the world
  /// \param widest in tiles: a block that looks wider is not worth reading its pixels for
  Occlusion(const SensorModel& model, DepthMap& map, double tolerance, Vec3d corner, double voxel,
            int widest);

  /// Puts the places in the list of the other voxels into `rest`. \return how many they are
  std::size_t sift(const VoxelList& list, std::uint16_t* rest) const;

 private:
  /// Of the first `count`, keeps those that have no hidden point so far from their farthest corner.
  /// \param items each a voxel's place in the list, and below that its 16 bits; and 8 more
  std::size_t sift_by(Vec3f shift, std::int32_t* items, std::size_t count) const;

  /// Of a voxel's cell.
  struct Form {
    Vec3f step;
    float constant = 0;
  };
  /// A pixel's place in the window is `u = over[0] / under[0]`, and so for v.
  std::array<Form, 2> over_, under_;
  Form depth_;     ///< A return that is no farther hides the voxel.
  Vec3f inwards_;  ///< 1 or -1 along each axis, from the farthest corner.
  /// The window lies in the image, and is empty if the test cannot be used.
  std::array<int, 2> size_{};

  struct Pixels {
    const float* depths = nullptr;
    int mask = 0;  ///< 0 if all are alike.
  };
  std::array<Pixels, std::size_t{held_tiles} * held_tiles> tiles_;
};

}  // namespace ashlar::carve
