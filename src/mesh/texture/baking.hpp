// Paints the charts of an atlas with the scan's colours.
#pragma once

#include "src/mesh/texture/charts.hpp"
#include "src/mesh/texture/colour_field.hpp"

namespace ashlar::texture {

/// The atlas, and what one chart takes while it is painted.
inline constexpr std::size_t baking_bytes = 3 * largest_atlas + 9 * longest_chart * longest_chart;

/// Three bytes a texel, row by row. Where no points are near, the vertices' colours serve.
[[nodiscard]] std::vector<std::uint8_t> bake(const TileMesh& mesh, const Atlas& atlas,
                                             const Resolution& resolution, ColourField& colours);

/// The mesh with a copy of each vertex for each of its charts, and their places in the atlas.
/// \param sources gets the number in `mesh` of each
[[nodiscard]] TileMesh unwrapped(const TileMesh& mesh, const Atlas& atlas,
                                 std::vector<std::uint32_t>& sources);

}  // namespace ashlar::texture
