#include "storage/stored_patch.hpp"

#include <array>

namespace ashlar {

std::size_t StoredPatch::write(ShardWriter& shard, const DepthPatch& patch,
                               std::span<std::uint16_t> values, std::uint32_t scan,
                               std::uint64_t tag) {
  RecordInfo info{{{patch.column / edge, patch.row / edge, scan}}, 0, tag, {}};
  patch.for_each_row(values, [&](std::size_t y, const auto& own, const auto& positions) {
    Bounds box;
    std::size_t count = 0;
    for (std::size_t x = 0; x < edge; ++x) {
      if (own[x] != 0 && is_finite(positions[x])) {
        box.add(positions[x]);
        ++count;
      } else {
        values[y * edge + x] = 0;
      }
    }
    if (count > 0) info.bounds.add(box);
    info.count += count;
  });
  if (info.count == 0) return 0;
  const std::span<const std::byte> none;
  shard.add(info, none, none, none, none, none, std::array{scan}, none, none, none, none, none,
            none, none, none, none, none, std::array{patch}, values);
  return info.count;
}

}  // namespace ashlar
