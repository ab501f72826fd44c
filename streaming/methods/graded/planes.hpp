// From points to local planes and their signs, level by level from the finest up.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "src/methods/graded/patches.hpp"
#include "src/methods/graded/planes.hpp"
#include "streaming/methods/graded/surfel_layer.hpp"
#include "streaming/model/method.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar::graded {

struct SignTotals {
  double contradiction = 0;  ///< See `Signs`.
  bool by_directions = false;
  double indoors = 0, furnished = 0, hidden = 0, doubtful = 0;
  ASHLAR_FIELDS(contradiction, by_directions, indoors, furnished, hidden, doubtful)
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

/// Tells the monitor how much work the method will be.
void announce_planes(Engine& engine, const MethodInput& input, Evidence evidence);

[[nodiscard]] Planes find_planes(Engine& engine, const MethodInput& input, Evidence evidence);

/// Of a window on one of their levels.
[[nodiscard]] Place place_of(const Window& window, const Lattice& lattice, const Planes& planes);

}  // namespace ashlar::graded
