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
  ASHLAR_FIELDS(surfels, accepted)
};
using SurfelLayer = Layer<Surfel, SurfelTotals>;

inline void write_surfels(Output<SurfelLayer>& output, const Brick& brick,
                          const std::vector<Surfel>& surfels) {
  write_brick(output, brick, surfels);
  output.totals = {surfels.size(),
                   std::uint64_t(std::ranges::count_if(
                       surfels, [](const Surfel& s) { return s.is(Surfel::accepted); }))};
}

/// For each level that has any, its accepted surfels, oriented and on their facets.
using Facets = std::vector<std::optional<SurfelLayer>>;

}  // namespace ashlar
