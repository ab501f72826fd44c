// Sets of voxels, one bit each, with morphology that works on 64 voxels at a time.
#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "src/base/bounds_check.hpp"
#include "src/grid/box.hpp"

namespace ashlar {

/// Everything beyond the box counts as not in the set. Operands must share one box.
class BitGrid {
 public:
  explicit BitGrid(Box box);
  /// \param words as returned by `words()` for the same box
  BitGrid(Box box, std::span<const std::uint64_t> words);

  [[nodiscard]] Box box() const { return box_; }
  /// Rows along x in order of z, then y; each starts a new word, at its lowest bit.
  [[nodiscard]] std::span<const std::uint64_t> words() const { return words_; }

  bool operator[](Vec3i v) const { return (words_[word(v)] >> bit(v) & 1U) != 0; }
  void set(Vec3i v) { words_[word(v)] |= std::uint64_t{1} << bit(v); }
  /// Without a branch.
  void set_if(Vec3i v, bool member) { words_[word(v)] |= std::uint64_t{member} << bit(v); }
  /// From 1 to 64 voxels along x from `v`. Those past the row's end count as not in the set.
  [[nodiscard]] std::uint64_t run(Vec3i v, int length) const {
    const std::size_t at = word(v);
    std::uint64_t bits = words_[at] >> bit(v);
    if (bit(v) + std::min(length, box_.high.x - v.x) > 64) bits |= words_[at + 1] << (64 - bit(v));
    return bits & ~std::uint64_t{0} >> (64 - length);
  }
  void fill(Box part);
  /// Adds the voxels of `source`, moved by `by`, that land in this box.
  void paste(const BitGrid& source, Vec3i by = {});
  [[nodiscard]] BitGrid cropped(Box to) const;

  [[nodiscard]] std::size_t count() const;
  [[nodiscard]] bool any() const;

  BitGrid& operator|=(const BitGrid& other);
  BitGrid& operator&=(const BitGrid& other);
  BitGrid& operator-=(const BitGrid& other);
  friend BitGrid operator|(BitGrid a, const BitGrid& b) { return std::move(a |= b); }
  friend BitGrid operator&(BitGrid a, const BitGrid& b) { return std::move(a &= b); }
  friend BitGrid operator-(BitGrid a, const BitGrid& b) { return std::move(a -= b); }
  BitGrid operator~() const;
  friend bool operator==(const BitGrid&, const BitGrid&) = default;

  /// Adds `source` moved by `steps` voxels along an axis. \pre 0 < |steps| < 64, other storage
  void add_shifted(const BitGrid& source, int axis, int steps);
  /// The set swept `steps` voxels along an axis, its starting position included.
  [[nodiscard]] BitGrid swept(int axis, int steps) const;
  /// Grown `steps` times into the 6 neighbours across faces.
  [[nodiscard]] BitGrid dilated(int steps) const;
  /// Grown by `radius` in the maximum norm.
  [[nodiscard]] BitGrid dilated_cube(int radius) const;
  /// The voxels of this set that are 6-connected, within it, to one of `seeds`.
  [[nodiscard]] BitGrid flooded_from(const BitGrid& seeds) const;
  /// Every voxel replaced by its eight children.
  [[nodiscard]] BitGrid refined() const;

  /// Visits the members in key order.
  template <class Visit>
  void for_each(Visit&& visit) const {
    for_each_word([&](Vec3i start, std::uint64_t bits) {
      for (; bits != 0; bits &= bits - 1) visit(start + Vec3i{std::countr_zero(bits), 0, 0});
    });
  }

  /// Calls `visit(first, length)` for stretches along x that together make up the set.
  template <class Visit>
  void for_each_stretch(Visit&& visit) const {
    for_each_word([&](Vec3i start, std::uint64_t bits) {
      for (; bits != 0; bits &= bits + (bits & -bits)) {
        const int first = std::countr_zero(bits);
        visit(start + Vec3i{first, 0, 0}, std::countr_one(bits >> first));
      }
    });
  }
  /// The smallest box that holds the set. \pre any()
  [[nodiscard]] Box bounds() const;

 private:
  /// Calls `visit(voxel of the lowest bit, word)`, in key order.
  template <class Visit>
  void for_each_word(Visit visit) const {
    const std::uint64_t* word = words_.data();
    for (int z = box_.low.z; z < box_.high.z; ++z) {
      for (int y = box_.low.y; y < box_.high.y; ++y) {
        for (int x = box_.low.x; x < box_.high.x; x += 64) visit(Vec3i{x, y, z}, *word++);
      }
    }
  }
  [[nodiscard]] std::size_t word(Vec3i v) const {
    ASHLAR_CHECK_BOUNDS(box_.contains(v));
    const Vec3i at = v - box_.low;
    return std::size_t(at.z * box_.size().y + at.y) * row_words_ + (at.x >> 6);
  }
  [[nodiscard]] int bit(Vec3i v) const { return (v.x - box_.low.x) & 63; }
  void add_run(Vec3i v, std::uint64_t bits);
  void clear_padding();

  Box box_;
  int row_words_;
  std::vector<std::uint64_t> words_;
};

}  // namespace ashlar
