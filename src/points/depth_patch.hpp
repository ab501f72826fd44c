// A square of a depth image, which stands for its points in a twentieth of their room.
#pragma once

#include <array>
#include <cfloat>
#include <cstdint>
#include <numeric>
#include <span>

#include "src/base/vectorised.hpp"
#include "src/points/range_map.hpp"

namespace ashlar {

/// What places its pixels. Those are `edge` x `edge` values, row by row, with 0 for no return.
struct DepthPatch {
  /// Most then lie within one or two bricks.
  static constexpr int edge = 32;

  Pose pose;
  Intrinsics intrinsics;
  double steps_per_unit = 0;
  std::uint32_t row = 0, column = 0;  ///< Of its first pixel.

  [[nodiscard]] double depth(std::uint16_t value) const { return value / steps_per_unit; }
  [[nodiscard]] Vec3d position(GridCell pixel, std::uint16_t value) const {
    return pose.place(intrinsics.point(int(pixel.column), int(pixel.row), depth(value)));
  }
  [[nodiscard]] Vec3f sight(Vec3d position) const {
    const Vec3d towards = pose.translation - position;
    // Without a branch, so that several are worked out at once.
    return (towards / (norm(towards) + DBL_MIN)).as<float>();
  }

  /// Calls `visit(row, values, positions)` for the rows that have a return. It works out several
  /// positions at once, those of pixels without a return included.
  template <class Visit>
  void for_each_row(std::span<const std::uint16_t> values, const Visit& visit) const {
    vectorised([&, patch = *this] {
      std::array<Vec3d, edge> positions;
      for (std::uint32_t y = 0; y < edge; ++y) {
        const auto own = values.subspan(std::size_t{y} * edge).first<edge>();
        if (std::accumulate(own.begin(), own.end(), 0) == 0) continue;
        for (std::uint32_t x = 0; x < edge; ++x)
          positions[x] = patch.position({1, patch.row + y, patch.column + x}, own[x]);
        visit(y, own, positions);
      }
    });
  }

  /// Calls `visit(cell, value)` for the pixels that have a return.
  template <class Visit>
  void for_each_pixel(std::span<const std::uint16_t> values, const Visit& visit) const {
    for (std::uint32_t i = 0; i < values.size(); ++i) {
      if (values[i] != 0) visit(GridCell{1, row + i / edge, column + i % edge}, values[i]);
    }
  }
};

}  // namespace ashlar
