// What a survey from the air did not see: water, shadows, the ground under a tree, and the
// underside of a bridge. Each is handed on as `guessed` surfels. Lengths are in the voxels of the
// plan's level.
#pragma once

#include <span>
#include <vector>

#include "src/methods/graded/ground_plan.hpp"
#include "src/methods/graded/walls.hpp"

namespace ashlar::graded {

/// How far a gap's banks are looked for, and the halo that this takes.
inline constexpr int gap_reach = 84, gap_halo = gap_reach + 4;

struct GapRule {
  /// A gap that is open at its ends, as a canal is, counts as scanned if it is so narrow. One that
  /// has banks all round only gets its shape, and is then judged whole like any other hole.
  double width = 0;
  std::vector<Vec3d> kept = {};  ///< Within that width of these, no gap counts as scanned.
  bool opens_overhangs = false;
};

/// A gap continues the ground around it, and not the roofs. So it is level between level banks.
/// \param cells within `gap_halo` of the core \return a voxel for each, of the core, in key order
[[nodiscard]] std::vector<Wall> span_gaps(std::span<const PlanCell> cells, Box core,
                                          const GapRule& rule);

/// Flags the surfels as `overhanging` that lie over the undersides among the fills, or just beside.
/// \param fills around the surfels' brick \param up its level less the fills', from -1 to 1
/// \param base its z
void mark_decks(std::span<Surfel> surfels, std::span<const Wall> fills, int up, std::int64_t base);

}  // namespace ashlar::graded
