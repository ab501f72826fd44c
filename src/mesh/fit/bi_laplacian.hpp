// A step of bi-Laplacian smoothing (Hornung and Kobbelt, Eq. 4): the umbrella operator, twice. Its
// sums are of integers, so the order of a vertex's neighbours changes nothing.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// A position in subvoxels, that is loaded and added in one instruction.
using PackedPoint [[gnu::vector_size(16)]] = std::int32_t;

inline PackedPoint pack_point(Vec3i v) { return PackedPoint{v.x, v.y, v.z, 0}; }
inline Vec3i unpack_point(PackedPoint p) { return {p[0], p[1], p[2]}; }

class BiLaplacian {
 public:
  /// \param list `list(i, add)` calls `add` with each neighbour of vertex i, `repeats` times over.
  /// A vertex without any has no Laplacian and no move.
  template <class List>
  BiLaplacian(std::size_t count, int repeats, const List& list) : rows_(count), means_(count) {
    for (std::uint32_t i = 0; i < count; ++i) {
      rows_[i].fill(i);
      Row* row = &rows_[i];
      std::size_t used = 0;
      int listed = 0;
      list(i, [&](std::uint32_t other) {
        if (used == width) {
          row = &more_.emplace_back(i, Row{}).second;
          row->fill(i);
          used = 0;
        }
        (*row)[used++] = other;
        ++listed;
      });
      means_[i] = 1 / float(std::max(repeats, listed));
    }
    find_strides(repeats);
  }

  enum class Pass {
    laplacian,  ///< From positions, to the mean of each one's neighbours less itself.
    move,       ///< From those, to what a step takes off each position.
  };
  void apply(Pass pass, const std::vector<PackedPoint>& values,
             std::vector<PackedPoint>& result) const;
  /// For these vertices alone.
  void apply(Pass pass, std::span<const std::uint32_t> vertices,
             const std::vector<PackedPoint>& values, std::vector<PackedPoint>& result) const;

 private:
  /// Rows have one length, and are padded with the vertex itself, so that no branch depends on the
  /// valence.
  static constexpr std::size_t width = 8;
  using Row = std::array<std::uint32_t, width>;
  using Extra = std::pair<std::uint32_t, Row>;

  static PackedPoint sum(std::size_t i, const Row& row, const std::vector<PackedPoint>& values);
  void find_strides(int repeats);

  std::vector<Row> rows_;
  std::vector<Extra> more_;
  std::vector<float> means_, strides_;  ///< What each pass multiplies a vertex's sum by.
};

}  // namespace ashlar
