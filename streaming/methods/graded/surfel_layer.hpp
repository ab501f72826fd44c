#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "src/methods/graded/surfel.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar::graded {

struct SurfelTotals {
  std::uint64_t surfels = 0, own = 0;
  ASHLAR_FIELDS(surfels, own)
};
using SurfelLayer = Layer<Surfel, SurfelTotals>;

inline void write_surfels(Output<SurfelLayer>& output, const Brick& brick,
                          const std::vector<Surfel>& surfels) {
  write_brick(output, brick, surfels);
  output.totals = {surfels.size(),
                   std::uint64_t(std::ranges::count_if(
                       surfels, [](const Surfel& s) { return s.is(Surfel::own); }))};
}

/// For each level that has any, its own surfels, oriented and on their facets.
using Facets = std::vector<std::optional<SurfelLayer>>;

}  // namespace ashlar::graded
