// Pictures of a mesh, coloured by how its points lie to it.
#pragma once

#include "src/products/deviations.hpp"

namespace ashlar {

struct DeviationPicture {
  std::string caption;
  std::string png;
  double width = 0;   ///< That it shows, in the data's unit.
  double aspect = 1;  ///< Its width over its height.
};

/// Of mesh without points nearby, and of mesh that was filled in.
inline constexpr Rgb unmeasured_colour{176, 176, 176}, filled_colour{240, 200, 60};

/// Blue inside, pale at the mesh, and red outside. \param share of the range, from -1 to 1
[[nodiscard]] Rgb colour_of_deviation(double share);

/// Four views, in which faces that look away are left out, so that one sees into rooms.
[[nodiscard]] std::vector<DeviationPicture> draw_deviations(const Soup& mesh, const Extent& extent,
                                                            std::span<const Probe> sample,
                                                            const Deviations& deviations);

}  // namespace ashlar
