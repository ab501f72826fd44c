#include "src/points/colour.hpp"

#include <algorithm>
#include <numeric>

namespace ashlar {
namespace {

constexpr std::array<double, 4> full_colours{1, 255, 65535, 4294967295.0};
/// Of a range. Colours that were filtered or interpolated overshoot a little.
constexpr double overshoot = 1.01;
/// Of a file's colours. Fewer that lie beyond the range of the rest are damage, or mean "no data".
constexpr double most_strays = 1e-3;

bool is_unsettled(Colour c) { return c[3] >= unsettled && c[3] != 255; }

}  // namespace

Colour to_colour(Vec3d channels, double full_colour) {
  if (!is_finite(channels)) return {};
  const Vec3d scaled = channels * (255 / full_colour) + Vec3d::all(0.5);
  const Vec3d clamped = min(max(scaled, Vec3d{}), Vec3d::all(255));
  // What is merely very dark must not turn into "no photograph".
  if (max_component(clamped) < 1 && max_component(channels) > 0) return {1, 1, 1, 255};
  return {std::uint8_t(clamped.x), std::uint8_t(clamped.y), std::uint8_t(clamped.z), 255};
}

Colour unsettled_colour(Vec3d channels, ColourRange least) {
  auto range = std::size_t(least);
  const double peak = max_component(channels);
  while (range + 1 < full_colours.size() && peak > full_colours[range] * overshoot) ++range;
  Colour colour = to_colour(channels, full_colours[range]);
  if (is_colour(colour)) colour[3] = unsettled + range;
  return colour;
}

Colour settled(Colour colour, ColourRange range) {
  if (!is_unsettled(colour)) return colour;
  if (colour[3] == unsettled + int(range)) return {colour[0], colour[1], colour[2], 255};
  const Vec3d bytes = Vec3i{colour[0], colour[1], colour[2]}.as<double>();
  return to_colour(bytes * (full_colours[colour[3] - unsettled] / 255),
                   full_colours[std::size_t(range)]);
}

void ColourTally::add(std::span<const Colour> colours) {
  for (const Colour colour : colours) {
    if (is_unsettled(colour)) ++counts[colour[3] - unsettled];
  }
}

void ColourTally::add(const ColourTally& other) {
  for (std::size_t i = 0; i < counts.size(); ++i) counts[i] += other.counts[i];
}

ColourRange ColourTally::range() const {
  const double strays = most_strays * std::accumulate(counts.begin(), counts.end(), 0.0);
  std::size_t range = counts.size() - 1;
  while (range > 0 && double(counts[range]) <= strays) --range;
  return ColourRange(range);
}

}  // namespace ashlar
