#include "src/methods/graded/ground_plan.hpp"

#include <algorithm>
#include <cmath>

#include "src/methods/graded/heights.hpp"

namespace ashlar::graded {
namespace {

/// Ground may fall across a gap by this much, and by this slope more than both of its banks show.
constexpr double least_bank_drop = 0.8, unseen_slope = 0.12;
/// A steeper bank is a roof, which does not go on.
constexpr double steepest_bank = 0.6;

}  // namespace

GroundPlan::GroundPlan(Box core)
    : core_(core),
      cells_(
          {core.low - Vec3i{bank_halo, bank_halo, 0}, core.high + Vec3i{bank_halo, bank_halo, 0}}),
      walls_(cells_.box(), INFINITY) {}

void GroundPlan::add(std::span<const Surfel> surfels, int up, Vec3l corner) {
  const double scale = std::ldexp(1.0, up);
  for (const Surfel& surfel : surfels) {
    if (!surfel.is(Surfel::accepted)) continue;
    const Vec3l voxel = corner + surfel.key.cell().as<std::int64_t>();
    const double height = (double(voxel.z) + 0.5 + surfel.from_centre().z) * scale;
    const Vec3i plan = Vec3l{voxel.x, voxel.y, 0}.as<int>();
    const Vec3i low = up > 0 ? plan * (1 << up) : plan >> -up;
    const int width = 1 << std::max(up, 0);
    const Vec3f normal = surfel.normal();
    for_each_voxel(Box{low, low + Vec3i{width, width, 1}}.clipped(cells_.box()), [&](Vec3i at) {
      PlanCell& cell = cells_[at];
      if (!faces_sky(surfel)) {
        if (up <= 0 && !is_underside(surfel)) walls_[at] = std::min(walls_[at], height);
        return;
      }
      // A coarser surfel is wider than its points. It speaks only where the finer ones do not.
      if (up > 0 && !cell.empty() && !cell.coarse) {
        if (up == 1 && height < cell.lowest - PlanCell::least_headroom) cell.lowest = height;
        return;
      }
      cell.lowest = std::min(cell.lowest, height);
      if (height <= cell.top) return;
      cell.top = height;
      cell.slope_x = -normal.x / normal.z;
      cell.slope_y = -normal.y / normal.z;
      cell.smooth = surfel.is(Surfel::smooth);
      cell.coarse = up > 0;
    });
  }
}

bool GroundPlan::is_raised(Vec3i at) const {
  const PlanCell& own = cells_[at];
  for (const Vec3i line : plan_lines) {
    for (const int way : {-1, 1}) {
      int steps = 1;
      while (steps < bank_halo && cells_[along_line(at, line, way * steps)].empty()) ++steps;
      const Vec3d across = (along_line(at, line, way * steps) - at).as<double>();
      const PlanCell& other = cells_[along_line(at, line, way * steps)];
      if (other.empty() || own.lowest - other.lowest < least_bank_drop) continue;
      const auto fall = [&](const PlanCell& bank) {
        return std::clamp(-(bank.slope_x * across.x + bank.slope_y * across.y), 0.0,
                          steepest_bank * norm(across));
      };
      if (own.lowest - other.lowest >
          least_bank_drop + unseen_slope * norm(across) + std::min(fall(own), fall(other)))
        return true;
    }
  }
  return false;
}

std::vector<PlanCell> GroundPlan::cells() const {
  std::vector<PlanCell> kept;
  for_each_voxel(core_, [&](Vec3i at) {
    if (cells_[at].empty()) return;
    kept.push_back(cells_[at]);
    kept.back().key = CellKey(at);
    // The side of a deck ends high above the ground.
    const double middle = (kept.back().top + kept.back().lowest) / 2;
    kept.back().walled = walls_[at] < middle;
    kept.back().raised = is_raised(at);
  });
  return kept;
}

}  // namespace ashlar::graded
