#include "src/methods/graded/gaps.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "src/grid/bit_grid.hpp"
#include "src/methods/graded/heights.hpp"

namespace ashlar::graded {
namespace {

/// Of the eight lines through a gap, those that meet banks both ways. In a canal all do but those
/// along it; in an inner corner of the survey's outline, half at most.
constexpr int least_enclosed_lines = 5;
/// In widths: the fifth of those lines crosses a canal aslant.
constexpr double longest_slant = 1.8;
/// Each line meets its own bank, which leaves streaks. So many means of neighbours smooth them.
constexpr int gap_smoothings = 2;
/// The noise that the surfels are given, and so the tolerance of their triangles.
constexpr float gap_noise = 0.08F;
/// A steeper fill would be a wall, which the steps in the heights give.
constexpr double steepest_fill = 1;
/// Of a deck whose underside was not seen. Its two faces then lie in different voxels.
constexpr double deck_depth = 1.3;
/// The widest strip of ground under a deck that may have been missed.
constexpr int widest_unseen_floor = 16;

using PlanGrid = Grid<PlanCell>;

Box grown_in_plan(Box box, int by) {
  return {box.low - Vec3i{by, by, 0}, box.high + Vec3i{by, by, 0}};
}

template <class Holds>
BitGrid cells_where(Box box, const Holds& holds) {
  BitGrid cells(box);
  for_each_voxel(box, [&](Vec3i at) {
    if (holds(at)) cells.set(at);
  });
  return cells;
}

/// The middles of the squares of three that a set holds.
BitGrid eroded(const BitGrid& cells) { return ~(~cells).dilated_cube(1); }

Wall guessed_surfel(Vec3i at, double height, Vec3d normal, unsigned flags) {
  const double layer = std::floor(height);
  Surfel surfel{.key = CellKey(at),
                .flags = std::uint16_t(Surfel::accepted | Surfel::oriented | Surfel::guessed |
                                       Surfel::smooth | flags),
                .area = std::uint8_t(Surfel::area_unit * std::min(2.0, norm(normal)))};
  surfel.place({0, 0, float(height - layer - 0.5)});
  surfel.set_normal(normalized(normal).as<float>());
  surfel.set_noise(gap_noise);
  return {surfel.key, 1, std::int64_t(layer), surfel};
}

struct Spanned {
  double height = NAN;
  bool bridged = false;
};

/// For each cell, the least number of steps, diagonal ones too, to one that is not empty.
Grid<std::uint8_t> measure_clearance(const PlanGrid& plan) {
  const Box box = plan.box();
  Grid<std::uint8_t> clearance(grown_in_plan(box, 1), UINT8_MAX - 1);
  const int width = box.size().x;
  for (const int way : {1, -1}) {
    for (int row = 0; row < box.size().y; ++row) {
      const Vec3i first{box.low.x, way > 0 ? box.low.y + row : box.high.y - 1 - row, 0};
      std::uint8_t* own = &clearance[first];
      const std::uint8_t* passed = &clearance[first - Vec3i{0, way, 0}];
      const PlanCell* cells = &plan[first];
      for (int x = 0; way > 0 && x < width; ++x) own[x] = cells[x].empty() ? own[x] : 0;
      for (int i = 0, x = way > 0 ? 0 : width - 1; i < width; ++i, x += way)
        own[x] = std::min<int>(
            own[x], 1 + std::min({own[x - way], passed[x - 1], passed[x], passed[x + 1]}));
    }
  }
  return clearance;
}

/// The mean of the banks, by the inverse of their distances, reproduces any plane.
Spanned span_cell(const PlanGrid& plan, const Grid<std::uint8_t>& clearance, Vec3i at,
                  double width) {
  double sum = 0, weight = 0, lowest = INFINITY;
  int enclosed = 0, open = 0, crossing = 0;
  bool narrow = false;
  for (const Vec3i line : plan_lines) {
    const double pace = norm(line.as<double>()) / 2;
    const int most = int(std::min<double>(gap_reach, 2 * width) / pace);
    double length = 0;
    for (const int way : {-1, 1}) {
      int steps = 1;
      // A step goes a cell at most.
      while (steps <= most && clearance[along_line(at, line, way * steps)] > 0)
        steps += clearance[along_line(at, line, way * steps)];
      length += steps <= most ? steps * pace : INFINITY;
      if (steps > most) continue;
      const PlanCell& bank = plan[along_line(at, line, way * steps)];
      lowest = std::min(lowest, bank.lowest);
      if (bank.raised) continue;
      sum += bank.lowest / (steps * pace);
      weight += 1 / (steps * pace);
    }
    enclosed += int(std::isfinite(length));
    open += int(!std::isfinite(length));
    if (open > int(plan_lines.size()) - least_enclosed_lines) return {};
    crossing += int(length <= longest_slant * width);
    narrow = narrow || length <= width;
  }
  return {weight > 0 ? sum / weight : lowest,
          narrow && crossing >= least_enclosed_lines && enclosed < int(plan_lines.size())};
}

void smooth_heights(Grid<Spanned>& spans, Box box) {
  const Grid<Spanned> before = spans;
  for_each_voxel(box, [&](Vec3i at) {
    if (std::isnan(before[at].height)) return;
    double sum = 0, count = 0;
    for_each_voxel(grown_in_plan(Box::around(at, 0), 1), [&](Vec3i near) {
      if (std::isnan(before[near].height)) return;
      sum += before[near].height;
      ++count;
    });
    spans[at].height = sum / count;
  });
}

void add_fills(const PlanGrid& plan, Box core, const GapRule& rule, std::vector<Wall>& fills) {
  const Box box = grown_in_plan(core, gap_smoothings + 1);
  // Chance leaves single cells empty, which the blend spans well enough.
  const BitGrid empty =
      cells_where(grown_in_plan(box, 2), [&](Vec3i at) { return plan[at].empty(); });
  const BitGrid gaps = eroded(empty).dilated_cube(1).cropped(box);
  if (!gaps.any()) return;
  const Grid<std::uint8_t> clearance = measure_clearance(plan);
  Grid<Spanned> spans(box);
  gaps.for_each([&](Vec3i at) { spans[at] = span_cell(plan, clearance, at, rule.width); });
  for (int ring = gap_smoothings; ring > 0; --ring)
    smooth_heights(spans, grown_in_plan(core, ring));
  gaps.cropped(core).for_each([&](Vec3i at) {
    const double height = spans[at].height;
    if (std::isnan(height)) return;
    Vec3d normal{0, 0, 1};
    for (int axis = 0; axis < 2; ++axis) {
      const double fall =
          spans[at - Vec3i::unit(axis)].height - spans[at + Vec3i::unit(axis)].height;
      normal[axis] = std::isnan(fall) ? 0 : fall / 2;
    }
    if (normal.x * normal.x + normal.y * normal.y > steepest_fill * steepest_fill) return;
    const bool kept = std::ranges::any_of(rule.kept, [&](Vec3d place) {
      return norm(Vec3d{at.x + 0.5 - place.x, at.y + 0.5 - place.y, 0}) <= rule.width;
    });
    fills.push_back(guessed_surfel(at, height, normal,
                                   spans[at].bridged && !kept ? 0 : unsigned(Surfel::shape_only)));
  });
}

/// Under a deck, between ground that was hit from both of its sides, and for at least as far as it
/// was missed. Eaves leave more unseen than that.
std::optional<double> unseen_floor(const PlanGrid& plan, Vec3i at) {
  for (const Vec3i line : plan_lines) {
    double sum = 0, weight = 0;
    int missed = -1, seen = 0, sides = 0;
    for (const int way : {-1, 1}) {
      const auto cell = [&](int steps) -> const PlanCell& {
        return plan[along_line(at, line, way * steps)];
      };
      int first = 1;
      while (first < widest_unseen_floor && !cell(first).is_covered() && !cell(first).walled &&
             std::abs(cell(first).top - plan[at].top) < PlanCell::least_headroom)
        ++first;
      if (!cell(first).is_covered()) break;
      int depth = 0;
      for (int steps = first; steps < 2 * widest_unseen_floor && !cell(steps).walled &&
                              plan[at].top - cell(steps).top < PlanCell::least_headroom;
           ++steps)
        depth += int(cell(steps).is_covered());
      sum += cell(first).lowest / first;
      weight += 1.0 / first;
      missed += first;
      seen += depth;
      sides += int(depth > 2);
    }
    if (sides == 2 && missed <= seen && plan[at].top - sum / weight > PlanCell::least_headroom)
      return sum / weight;
  }
  return std::nullopt;
}

void add_overhangs(const PlanGrid& plan, Box core, std::vector<Wall>& fills) {
  const Box box = grown_in_plan(core, 3);
  const BitGrid covered = cells_where(grown_in_plan(box, widest_unseen_floor),
                                      [&](Vec3i at) { return plan[at].is_covered(); });
  if (!covered.any()) return;
  // The edge of every roof has a line of cells that hold the ground too.
  const BitGrid near_deck = eroded(covered).dilated_cube(widest_unseen_floor).cropped(box);
  Grid<std::optional<double>> floors(box);
  const BitGrid decks = cells_where(box, [&](Vec3i at) {
    const PlanCell& cell = plan[at];
    if (!near_deck[at] || cell.empty() || cell.walled || !cell.smooth) return false;
    if (!cell.is_covered()) floors[at] = unseen_floor(plan, at);
    return cell.is_covered() || floors[at].has_value();
  });
  const BitGrid inner = eroded(decks);
  // Along a deck's edges, few returns came from the ground, and its top makes no facet.
  const BitGrid fringe = cells_where(box, [&](Vec3i at) {
    const PlanCell& cell = plan[at];
    if (!near_deck[at] || cell.empty() || cell.walled) return false;
    bool over_ground = false;
    for_each_voxel(grown_in_plan(Box::around(at, 0), 1), [&](Vec3i near) {
      over_ground = over_ground || cell.top - plan[near].lowest > PlanCell::least_headroom;
    });
    return over_ground;
  });
  (inner.dilated_cube(1) | (inner.dilated_cube(2) & fringe)).cropped(core).for_each([&](Vec3i at) {
    const PlanCell& cell = plan[at];
    fills.push_back(guessed_surfel(at, cell.top - deck_depth, {cell.slope_x, cell.slope_y, -1}, 0));
    if (const std::optional<double> floor = floors[at])
      fills.push_back(guessed_surfel(at, *floor, {0, 0, 1}, 0));
  });
}

}  // namespace

void mark_decks(std::span<Surfel> surfels, std::span<const Wall> fills, int up, std::int64_t base) {
  const Box plan{{0, 0, 0}, {2 * largest_brick, 2 * largest_brick, 1}};
  Grid<double> undersides(plan, INFINITY);
  for (const Wall& fill : fills) {
    if (!is_underside(fill.surfel)) continue;
    for_each_voxel(Box::around(fill.key.cell(), 1).clipped(plan),
                   [&](Vec3i at) { undersides[at] = std::min(undersides[at], double(fill.foot)); });
  }
  const double scale = std::ldexp(1.0, up);
  for (Surfel& surfel : surfels) {
    const Vec3d at = (surfel.key.cell().as<double>() + Vec3d{0.5, 0.5, double(base) + 0.5}) * scale;
    if (at.z > undersides[{int(at.x), int(at.y), 0}]) surfel.flags |= Surfel::overhanging;
  }
}

std::vector<Wall> span_gaps(std::span<const PlanCell> cells, Box core, const GapRule& rule) {
  if (cells.empty()) return {};
  PlanGrid plan(grown_in_plan(core, gap_halo + 1));
  for (const PlanCell& cell : cells) plan[cell.key.cell()] = cell;
  std::vector<Wall> fills;
  add_fills(plan, core, rule, fills);
  if (rule.opens_overhangs) add_overhangs(plan, core, fills);
  std::ranges::stable_sort(fills, {}, &Wall::key);
  return fills;
}

}  // namespace ashlar::graded
