// From points to oriented surfels, level by level from the finest up.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "src/methods/graded/planes.hpp"
#include "streaming/model/method.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar::graded {

struct SurfelTotals {
  std::uint64_t surfels = 0, own = 0;
  ASHLAR_FIELDS(surfels, own)
};
using SurfelLayer = Layer<Surfel, SurfelTotals>;

struct SignTotals {
  double contradiction = 0;  ///< See `Signs`.
  bool by_directions = false;
  ASHLAR_FIELDS(contradiction, by_directions)
};
/// The patches to turn over.
using SignLayer = Layer<std::uint64_t, SignTotals>;

/// The planes of a scan, on the levels that suit them.
struct Planes {
  Evidence evidence = Evidence::none;
  Pyramid pyramid;
  std::vector<SurfelLayer> levels = {};  ///< Finest first.
  std::optional<SignLayer> signs = {};   ///< Unless the evidence gave them all.

  [[nodiscard]] std::uint64_t own() const {
    std::uint64_t count = 0;
    for (const SurfelLayer& level : levels) count += level.totals().own;
    return count;
  }
};

[[nodiscard]] Planes find_planes(Engine& engine, const MethodInput& input, Evidence evidence);

/// A level's own surfels, oriented, and the sums of those `below`.
[[nodiscard]] SurfelLayer sum_surfels(Engine& engine, const Planes& planes,
                                      const SurfelLayer* below);

}  // namespace ashlar::graded
