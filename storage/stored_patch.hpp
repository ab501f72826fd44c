// The record of a patch of a depth image. See docs/developers/store-format.md.
#pragma once

#include <cstdint>
#include <span>

#include "src/points/depth_patch.hpp"
#include "storage/record.hpp"
#include "storage/shard.hpp"

namespace ashlar {

/// It can also be read as a `PointLeaf`, which then works out its points.
class StoredPatch : public DepthPatch {
 public:
  using MadeFromRecord = void;
  /// \pre `holds`
  explicit StoredPatch(Record record)
      : DepthPatch(record.array<DepthPatch>(patch_array).front()), record_(std::move(record)) {}
  [[nodiscard]] static bool holds(const Record& record) {
    return !record.array<DepthPatch>(patch_array).empty();
  }

  /// Writes nothing if it has no points. Its cell is its column and row among the patches, and its
  /// scan. \param values of which those that give no finite point are cleared
  /// \return how many points it has
  static std::size_t write(ShardWriter& shard, const DepthPatch& patch,
                           std::span<std::uint16_t> values, std::uint32_t scan, std::uint64_t tag);

  [[nodiscard]] std::span<const std::uint16_t> values() const {
    return record_.array<std::uint16_t>(patch_array + 1);
  }
  template <class Visit>
  void for_each_pixel(const Visit& visit) const {
    DepthPatch::for_each_pixel(values(), visit);
  }

 private:
  static constexpr std::size_t patch_array = 16;
  Record record_;
};

}  // namespace ashlar
