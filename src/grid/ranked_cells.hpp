#pragma once

#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <cstring>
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
    return rank_in(&groups_[row_start(v)], v.x - box_.low.x);
  }

  /// Calls `visit(numbers, count)` with the occupied voxels of a part of the box, in order, some at
  /// a time. A loop over each row's few would be mispredicted at every row.
  template <class Visit>
  void for_each_batch(Box part, Visit&& visit) const {
    assert(box_.clipped(part) == part);
    using Four [[gnu::vector_size(16)]] = int;
    std::array<int, batch + widest_row + 8> numbers;
    int count = 0;
    const int from = part.low.x - box_.low.x, to = part.high.x - box_.low.x;
    assert(to - from <= widest_row);
    for (int z = part.low.z; z < part.high.z; ++z) {
      const std::uint32_t* row = &groups_[row_start({0, part.low.y, z})];
      for (int y = part.low.y; y < part.high.y; ++y, row += row_) {
        const int first = rank_in(row, from);
        const int length = rank_in(row, to) - first;
        int done = 0;
        do {
          const std::array eight{Four{0, 1, 2, 3} + (first + done),
                                 Four{4, 5, 6, 7} + (first + done)};
          std::memcpy(&numbers[count + done], &eight, sizeof eight);
        } while ((done += 8) < length);
        if ((count += length) < batch) continue;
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
  static int rank_in(const std::uint32_t* row, unsigned x) {
    const std::uint32_t bits = row[x / group];
    return int(bits >> unsigned(group)) + bits_in[bits & ((1U << x % group) - 1)];
  }

  Box box_;
  int row_, layer_;
  std::vector<std::uint32_t> groups_;  ///< The rank of the first of eight voxels, above their bits.
  std::uint32_t count_ = 0;
};

}  // namespace ashlar
