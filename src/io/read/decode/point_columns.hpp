// Where a row of numbers holds the parts of a point.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string>

#include "src/points/point_batch.hpp"

namespace ashlar {

using ColumnTriple = std::array<std::size_t, 3>;

/// What a file does not declare, such as the range of its colours, is judged from this many of its
/// first points. Every slice looks at the same ones, so that all agree.
inline constexpr std::size_t head_points = 4096;

struct PointColumns {
  ColumnTriple position{0, 1, 2};
  std::optional<ColumnTriple> normal;
  std::optional<ColumnTriple> colour;
  double full_colour = 255;                   ///< The value of a channel at its brightest.
  std::optional<std::size_t> intensity = {};  ///< Only where there is no colour.

  void append(std::span<const double> row, PointBatch& batch) const;
};

/// Finds columns by their usual names, given in lower case. Empty if a coordinate has no column.
[[nodiscard]] std::optional<PointColumns> columns_by_name(std::span<const std::string> names);

/// The largest finite value in three columns of a row, and at least 0.
[[nodiscard]] double brightest(std::span<const double> row, const ColumnTriple& columns);

/// The smallest usual range of a colour channel that holds `peak`: 1, or 8, 16 or 32 bits.
[[nodiscard]] double full_colour_for(double peak);

/// Scales to 8 bits, clamping. The colour is unknown if a channel is not finite.
[[nodiscard]] Colour to_colour(Vec3d channels, double full_colour);

}  // namespace ashlar
