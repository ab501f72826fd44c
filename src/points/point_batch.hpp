#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "src/points/range_map.hpp"

namespace ashlar {

/// Red, green, blue and a fourth byte that is 255 where the colour is known and 0 where it is not.
using Colour = std::array<std::uint8_t, 4>;

/// An intensity in place of a colour: the high three bytes of its float, and a fourth byte of 1.
inline Colour pack_intensity(float intensity) {
  const auto bits = std::bit_cast<std::uint32_t>(intensity);
  return intensity > 0 && intensity < 1e30F
             ? Colour{std::uint8_t(bits >> 8U), std::uint8_t(bits >> 16U),
                      std::uint8_t(bits >> 24U), 1}
             : Colour{};
}
/// 0 for a true colour.
inline float intensity_of(Colour c) {
  return c[3] != 1 ? 0
                   : std::bit_cast<float>(std::uint32_t(c[0] << 8U | c[1] << 16U | c[2] << 24U));
}

/// Points as a reader delivers them, in world coordinates. Each attribute is either empty or as
/// long as `positions`.
struct PointBatch {
  std::vector<Vec3d> positions;  ///< All finite.
  std::vector<Vec3f> normals;    ///< Unit length, or zero where unknown.
  std::vector<Vec3f> sights;     ///< Unit vector from the point towards its sensor, or zero.
  std::vector<Colour> colours;
  std::vector<GridCell> cells;
  std::vector<float> intensities = {};  ///< On any scale; read only where there are no colours.

  [[nodiscard]] std::size_t size() const { return positions.size(); }
  void clear() {
    positions.clear();
    normals.clear();
    sights.clear();
    colours.clear();
    cells.clear();
    intensities.clear();
  }
};

}  // namespace ashlar
