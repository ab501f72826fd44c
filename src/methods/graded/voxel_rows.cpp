#include "src/methods/graded/voxel_rows.hpp"

#include <bit>

namespace ashlar::graded {

VoxelRows::VoxelRows(const BitGrid& band, int margin)
    : box_(band.box()),
      rows_(Box{{box_.low.y - margin, box_.low.z - margin, 0},
                {box_.high.y + margin, box_.high.z + margin, 1}}) {
  assert(box_.low.x % 2 == 0);
  for_each_row(box_, [&](Vec3i v) {
    Row& row = rows_[{v.y, v.z, 0}];
    while (v.x < box_.high.x) {
      const std::uint64_t ahead = band.run(v, 64);
      v.x += std::countr_zero(ahead) / 2 * 2;
      if (ahead == 0) continue;
      if (row.low == row.high) row = {places_ - v.x, v.x, v.x};
      runs_.push_back({v, row.origin + v.x, unsigned(band.run(v, lane_count))});
      row.high = v.x += lane_count;
    }
    if (row.low != row.high) places_ = row.origin + row.high + lane_count;
  });
}

}  // namespace ashlar::graded
