// Compares and blends the colours that several views gave to one place. See
// docs/developers/alignment.md.
#pragma once

#include <span>
#include <vector>

#include "src/align/gains.hpp"
#include "src/points/colour.hpp"

namespace ashlar::align {

struct ColourSample {
  Vec3f position;   ///< From some origin nearby.
  Vec3f sight;      ///< The unit vector towards the scanner, or zero.
  float range = 0;  ///< 0 if unknown.
  std::uint32_t view = 0;
  std::uint32_t number = 0;  ///< From 0, in the order in which the colours are wanted.
  Colour colour = {};
};

/// \param samples are reordered \return one for each pair of views that saw the same places
[[nodiscard]] std::vector<Comparison> compare_views(std::span<ColourSample> samples);

/// Applies the gains, drops false colours, and lets the best view of each place decide.
/// \param samples are reordered \param gains of the first views; the others have none
[[nodiscard]] std::vector<Colour> recolour(std::span<ColourSample> samples,
                                           std::span<const Vec3d> gains);

}  // namespace ashlar::align
