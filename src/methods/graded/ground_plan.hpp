// A survey from the air as a plan: the highest and the lowest surface over each cell. Lengths are
// in the voxels of the plan's level, and heights count from the world's origin.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/grid/grid.hpp"
#include "src/surface/surfel.hpp"

namespace ashlar::graded {

/// A cell over which some surface faces the sky. Its key has z = 0.
struct PlanCell {
  /// A surface that lies so far under another is one of its own, as a road is under a bridge.
  static constexpr double least_headroom = 3;

  CellKey key;
  float slope_x = 0, slope_y = 0;  ///< Of the top.
  bool smooth = false;             ///< The top lies on a facet.
  bool walled = false;             ///< A wall was hit here, nearer to the ground than to the top.
  bool raised = false;  ///< Across a gap beside it lies ground that no slope leads down to.
  bool coarse = false;  ///< The top is that of a coarser level.
  double top = -INFINITY, lowest = INFINITY;

  [[nodiscard]] bool empty() const { return top < lowest; }
  [[nodiscard]] bool is_covered() const { return top - lowest > least_headroom && !walled; }
};
static_assert(sizeof(PlanCell) == 32);

/// Eight lines through a cell, each as two steps along it.
inline constexpr std::array<Vec3i, 8> plan_lines{
    {{2, 0, 0}, {2, 1, 0}, {2, 2, 0}, {1, 2, 0}, {0, 2, 0}, {-1, 2, 0}, {-2, 2, 0}, {-2, 1, 0}}};
[[nodiscard]] inline Vec3i along_line(Vec3i from, Vec3i line, int steps) {
  return from + line * steps / 2;
}

/// How far across a gap a bank looks for lower ground.
inline constexpr int bank_halo = 24;

class GroundPlan {
 public:
  /// \param core of the plan
  explicit GroundPlan(Box core);

  /// Finer levels come first.
  /// \param up their level less the plan's \param corner of their brick, in their own voxels: from
  /// the
  ///        plan's origin, but for its z
  void add(std::span<const Surfel> surfels, int up, Vec3l corner);

  /// Those of the core, in key order.
  [[nodiscard]] std::vector<PlanCell> cells() const;

 private:
  [[nodiscard]] bool is_raised(Vec3i at) const;

  Box core_;
  Grid<PlanCell> cells_;
  Grid<double> walls_;  ///< The lowest height at which one was hit.
};

}  // namespace ashlar::graded
