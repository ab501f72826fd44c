// The four bytes that a point has for its colour, or failing that its intensity.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// Red, green, blue, and a fourth byte that says what they are: 255 for a colour, 1 for an
/// intensity, 0 for nothing. Until its file is read whole, a colour may be `unsettled_colour`.
using Colour = std::array<std::uint8_t, 4>;

/// What the channels of a file run to. Few formats say, and their writers do not keep to it.
enum class ColourRange : std::uint8_t { unit, bits_8, bits_16, bits_32 };
/// The fourth byte of a colour that was scaled by a range of its own is this, plus that range.
inline constexpr std::uint8_t unsettled = 251;

/// Scanners write zeros where they have no photograph, so pure black is no colour.
inline bool is_colour(Colour c) { return c[3] >= unsettled && (c[0] | c[1] | c[2]) != 0; }

/// Scales to 8 bits, clamping. The colour is unknown if a channel is not finite.
[[nodiscard]] Colour to_colour(Vec3d channels, double full_colour);
/// Scaled by the least range that holds it, so that nothing need be known of the other points.
[[nodiscard]] Colour unsettled_colour(Vec3d channels, ColourRange least);
/// Scaled by the range of its file instead. Any other colour stays as it is.
[[nodiscard]] Colour settled(Colour colour, ColourRange range);

/// How many of a file's colours need each range.
struct ColourTally {
  std::array<std::uint64_t, 4> counts{};

  void add(std::span<const Colour> colours);
  void add(const ColourTally& other);
  [[nodiscard]] ColourRange range() const;
};

/// The high three bytes of its float. Zero is what writers put where they have none.
inline Colour pack_intensity(float intensity) {
  const auto bits = std::bit_cast<std::uint32_t>(intensity);
  return intensity != 0 && std::abs(intensity) < 1e30F
             ? Colour{std::uint8_t(bits >> 8U), std::uint8_t(bits >> 16U),
                      std::uint8_t(bits >> 24U), 1}
             : Colour{};
}
/// 0 for a true colour.
inline float intensity_of(Colour c) {
  return c[3] != 1 ? 0
                   : std::bit_cast<float>(std::uint32_t(c[0] << 8U | c[1] << 16U | c[2] << 24U));
}

/// The intensities that are shown as black and as white.
struct GreyScale {
  double darkest = 0, brightest = 0;

  [[nodiscard]] bool empty() const { return !(brightest > darkest); }
  [[nodiscard]] std::uint8_t grey(float intensity) const {
    return std::uint8_t(std::clamp(255 * (intensity - darkest) / (brightest - darkest), 0., 255.));
  }
};

}  // namespace ashlar
