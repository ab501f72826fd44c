// Passes over the many voxels that a view cannot carve, eight at a time.
#pragma once

#include <array>
#include <cstdint>
#include <span>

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
  [[nodiscard]] Vec3i cell() const {
    return {bits % block_edge, bits / block_edge % block_edge, bits >> 2 * block_level};
  }
};

/// Finds the voxels of one block whose farthest corner lies behind the return of its pixel. It
/// never takes one for hidden that `CubeTest` would give a vote, but it misses a few.
class Occlusion {
 public:
  /// \param corner of the block, in the world
  Occlusion(const SensorModel& model, DepthMap& map, double tolerance, Vec3d corner, double voxel);

  /// Puts the places in the list of the other voxels into `rest`. \return how many they are
  std::size_t sift(std::span<const BlockVoxel> voxels, std::uint16_t* rest) const;

 private:
  /// Of a voxel's cell.
  struct Form {
    Vec3f step;
    float constant = 0;
  };
  /// A pixel's place in the window is `u = over[0] / under[0]`, and so for v.
  std::array<Form, 2> over_, under_;
  Form depth_;  ///< A return that is no farther hides the voxel.
  /// The window lies in the image, and is empty if the test cannot be used.
  std::array<int, 2> size_{};

  struct Pixels {
    const float* depths = nullptr;
    int mask = 0;  ///< 0 if all are alike.
  };
  std::array<Pixels, std::size_t{held_tiles} * held_tiles> tiles_;
};

}  // namespace ashlar::carve
