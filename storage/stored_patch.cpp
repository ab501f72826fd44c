#include "storage/stored_patch.hpp"

#include <array>

namespace ashlar {

std::size_t StoredPatch::write(ShardWriter& shard, const DepthPatch& patch,
                               std::span<std::uint16_t> values, std::uint32_t scan,
                               std::uint64_t tag) {
  RecordInfo info{{{patch.column / edge, patch.row / edge, scan}}, 0, tag, {}};
  patch.for_each_pixel(values, [&](GridCell pixel, std::uint16_t value) {
    if (const Vec3d position = patch.position(pixel, value); is_finite(position)) {
      info.bounds.add(position);
      ++info.count;
    } else {
      values[pixel.row % edge * edge + pixel.column % edge] = 0;
    }
  });
  if (info.count == 0) return 0;
  const std::span<const std::byte> none;
  shard.add(info, none, none, none, none, none, std::array{scan}, none, none, none, none, none,
            none, none, none, none, none, std::array{patch}, values);
  return info.count;
}

}  // namespace ashlar
