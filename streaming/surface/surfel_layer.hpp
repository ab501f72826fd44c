#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "src/surface/surfel.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar {

struct SurfelTotals {
  std::uint64_t surfels = 0, accepted = 0;
  std::uint64_t flats = 0;  ///< Of the accepted.
  ASHLAR_FIELDS(surfels, accepted, flats)
};
using SurfelLayer = Layer<Surfel, SurfelTotals>;

inline void write_surfels(Output<SurfelLayer>& output, const Brick& brick,
                          const std::vector<Surfel>& surfels) {
  write_brick(output, brick, surfels);
  output.totals.surfels = surfels.size();
  for (const Surfel& surfel : surfels) {
    output.totals.accepted += int(surfel.is(Surfel::accepted));
    output.totals.flats += int(surfel.is_risen());
  }
}

/// For each level that has any, its accepted surfels, oriented and on their facets.
using Facets = std::vector<std::optional<SurfelLayer>>;

}  // namespace ashlar
