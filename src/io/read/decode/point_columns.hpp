// Where a row of numbers holds the parts of a point.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string>

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

using ColumnTriple = std::array<std::size_t, 3>;

/// What a file does not declare, such as the meaning of its columns, is judged from this many of
/// its first points. Every slice looks at the same ones, so that all agree.
inline constexpr std::size_t head_points = 4096;

struct PointColumns {
  ColumnTriple position{0, 1, 2};
  std::optional<ColumnTriple> normal;
  std::optional<ColumnTriple> colour;
  ColourRange least_range = ColourRange::unit;  ///< That its colours can have.
  std::optional<std::size_t> intensity = {};
  Vec3d signs = Vec3d::all(1);  ///< -1 for a coordinate that runs the other way, as depths do.
  CarriedFields carried = {};

  void append(std::span<const double> row, PointBatch& batch) const;
  /// Whether it holds a coordinate, or part of the normal or the colour.
  [[nodiscard]] bool is_taken(std::size_t column) const;
};

/// Finds columns by their usual names, given in lower case. Empty if a coordinate has no column.
[[nodiscard]] std::optional<PointColumns> columns_by_name(std::span<const std::string> names);

}  // namespace ashlar
