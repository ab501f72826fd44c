#pragma once

#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <span>
#include <vector>

#include "src/grid/box.hpp"

namespace ashlar {

/// Numbers the occupied voxels of a box in key order, in half a byte for each voxel of it. The
/// occupied ones of a stretch along x then have consecutive numbers.
class RankedCells {
 public:
  /// \param cell_of gives an item's voxel. No two have the same, and those beyond the box are left
  /// out
  template <class Items, class CellOf>
  RankedCells(Box box, const Items& items, const CellOf& cell_of)
      : box_(box),
        row_(box.size().x / group + 1),
        layer_(row_ * box.size().y),
        groups_(box.empty() ? 0 : std::size_t(layer_) * box.size().z) {
    std::vector<std::uint8_t> used(box.empty() ? 0 : groups_.size() / row_);
    for (const auto& item : items) {
      const Vec3i v = cell_of(item);
      if (!box.contains(v)) continue;
      groups_[row_start(v) + (v.x - box.low.x) / group] |= 1U << (v.x - box.low.x) % group;
      used[(v.z - box.low.z) * box.size().y + v.y - box.low.y] = 1;
    }
    // An empty row stays at zero, which gives every stretch of it no numbers.
    for (std::size_t row = 0; row < used.size(); ++row) {
      if (used[row] == 0) continue;
      for (std::uint32_t& bits : std::span(groups_).subspan(row * row_, row_)) {
        const std::uint32_t own = bits_in[bits];
        bits |= count_ << unsigned(group);
        count_ += own;
      }
    }
  }

  [[nodiscard]] std::size_t size() const { return count_; }
  /// How many occupied voxels come before this one. \pre it is occupied
  [[nodiscard]] int rank(Vec3i v) const {
    const unsigned x = v.x - box_.low.x;
    return rank_before(groups_[row_start(v) + x / group], (1U << x % group) - 1);
  }

  /// Calls `visit(numbers, count)` with the occupied voxels of a part of the box, in order, some at
  /// a time. A loop over each row's few would be mispredicted at every row.
  template <class Visit>
  void for_each_batch(Box part, Visit&& visit) const {
    assert(min(part.low, box_.low) == box_.low && max(part.high, box_.high) == box_.high);
    using Four [[gnu::vector_size(16)]] = int;
    std::array<int, batch + widest_row + 8> numbers;
    int count = 0;
    const unsigned from = part.low.x - box_.low.x, to = part.high.x - box_.low.x;
    assert(to - from <= widest_row);
    const std::ptrdiff_t row_step = row_, across = to / group - from / group;
    const unsigned before_from = (1U << from % group) - 1, before_to = (1U << to % group) - 1;
    const std::uint32_t* layer = groups_.data() + row_start(part.low) + from / group;
    for (int z = part.low.z; z < part.high.z; ++z, layer += layer_) {
      const std::uint32_t* row = layer;
      for (int left = part.size().y; left > 0; --left, row += row_step) {
        const int first = rank_before(row[0], before_from);
        const int length = rank_before(row[across], before_to) - first;
        const std::array eight{Four{0, 1, 2, 3} + first, Four{4, 5, 6, 7} + first};
        std::memcpy(&numbers[count], &eight, sizeof eight);
        if (length > 8) [[unlikely]]
          std::iota(&numbers[count], &numbers[count + length], first);
        if ((count += length) < batch) [[likely]]
          continue;
        visit(numbers.data(), count);
        count = 0;
      }
    }
    visit(numbers.data(), count);
  }

  static constexpr int batch = 128, widest_row = 256;

 private:
  static constexpr int group = 8;
  /// Not every processor has an instruction for it.
  static constexpr std::array<std::uint8_t, 256> bits_in = [] {
    std::array<std::uint8_t, 256> counts{};
    for (unsigned i = 0; i < counts.size(); ++i) counts.at(i) = std::popcount(i);
    return counts;
  }();

  [[nodiscard]] int row_start(Vec3i v) const {
    return (v.z - box_.low.z) * layer_ + (v.y - box_.low.y) * row_;
  }
  /// \param earlier the bits of the voxels before it in its group
  static int rank_before(std::uint32_t bits, unsigned earlier) {
    return int(bits >> unsigned(group)) + bits_in[bits & earlier];
  }

  Box box_;
  int row_, layer_;
  std::vector<std::uint32_t> groups_;  ///< The rank of the first of eight voxels, above their bits.
  std::uint32_t count_ = 0;
};

}  // namespace ashlar
