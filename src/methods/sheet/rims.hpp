// The boundary of the thinned surface, and following it from brick to brick.
#pragma once

#include <functional>

#include "src/methods/sheet/complex.hpp"

namespace ashlar::sheet {

/// A corner where the boundary comes in by one edge and leaves by another.
struct Rim {
  CellKey key;
  std::array<std::uint8_t, 2> edges{};
  Vec3<std::int8_t> away;  ///< From the two edges' faces into the void.
  std::array<std::uint8_t, 3> unused{};
};

/// \param cells those in `core` grown by 3
[[nodiscard]] std::vector<Rim> find_rims(std::span<const Cell> cells, Box core);

struct Loop {
  Vec3i start;                ///< From the brick's corner.
  std::vector<Vec3i> points;  ///< From the start.
  /// Whether the surface lies inside the loop, and not around it.
  bool outermost = false;
};

/// Visits the closed loops of up to `longest` edges whose first corner in key order is this
/// brick's. \param rims_at the rims of a corner, in any brick; valid until the next call
void for_each_loop(std::span<const Rim> own, Box core, std::size_t longest,
                   const std::function<std::span<const Rim>(Vec3i)>& rims_at,
                   const std::function<void(const Loop&)>& visit);

}  // namespace ashlar::sheet
