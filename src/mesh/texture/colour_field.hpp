// The colour of the scan at any place near it, from the voxels' means.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "src/points/voxel_sums.hpp"

namespace ashlar::texture {

/// It depends on the place and the normal alone, so charts and tiles agree where they meet.
class ColourField {
 public:
  /// Of the bricks that it holds. One more is loaded before it forgets them.
  static constexpr std::size_t most_held_bytes = 8 << 20;

  /// Gives a brick's voxels, in key order, to its third argument, if it has any.
  using Load = std::function<void(int level, Vec3l brick,
                                  const std::function<void(std::span<const VoxelSum>)>&)>;

  /// \param voxel of level 0 \param reach how far the surface may lie from the points
  ColourField(double voxel, int brick_edge, double reach, Load load);

  /// That of the points before or behind the place; nothing if there are none.
  [[nodiscard]] std::optional<Vec3f> at(Vec3d place, Vec3f normal, int level);

 private:
  struct Sample {
    Vec3<std::uint16_t> centroid;
    std::array<std::uint8_t, 3> colour;
  };
  struct Row {
    std::uint64_t occupied = 0;
    std::uint32_t first = 0;
  };
  struct Brick {
    std::vector<Row> rows;  ///< Along x; none if the brick is empty.
    std::vector<Sample> samples;
  };
  using Key = std::pair<int, Vec3l>;
  struct Mean {
    Vec3f colour;
    float height = 0, weight = 0;
  };

  const Brick& brick(const Key& key);
  /// Of the 27 voxels around a place, which is given in voxels.
  Mean mean_around(Vec3d place, Vec3f normal, int level);

  double voxel_, reach_;
  int edge_, edge_bits_;
  Load load_;
  std::map<Key, Brick> bricks_;
  std::size_t held_bytes_ = 0;
  const std::pair<const Key, Brick>* last_ = nullptr;
};

}  // namespace ashlar::texture
