#include "src/methods/graded/footprint.hpp"

#include <algorithm>
#include <numbers>
#include <tuple>
#include <utility>

#include "src/geometry/scan_conversion.hpp"

namespace ashlar::graded {
namespace {

/// Across the mesh, and around it. The outline is then good to a thousandth of the width.
constexpr int most_footprint_cells = 640, footprint_margin = 8;
/// Of the plan: so much of both the top and the bottom layer of terrain faces up.
constexpr double least_upward_share = 0.9;
/// Of the width. The rim's heights are averaged over so much, since it is ragged.
constexpr double rim_window = 1.0 / 16;
/// In voxels from the rim. A slope of one in five, or any stockpile, has gained a slab by then.
constexpr double toe_voxels = 6;

/// Values on the plan.
class PlanValues {
 public:
  PlanValues(int width, int height, float value)
      : width(width), height(height), values_(width * height, value) {}

  /// Beyond the edges, as at them.
  float& operator()(int x, int y) {
    return values_[std::clamp(y, 0, height - 1) * width + std::clamp(x, 0, width - 1)];
  }
  template <class Visit>
  void for_each(const Visit& visit) {
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < width; ++x) visit(x, y);
    }
  }
  /// Each becomes `combine(before, own, after)`, along x and then along y.
  template <class Combine>
  void filter(const Combine& combine) {
    for (const int along : {0, 1}) {
      PlanValues old = *this;
      for_each([&](int x, int y) {
        (*this)(x, y) =
            combine(old(x - 1 + along, y - along), old(x, y), old(x + 1 - along, y + along));
      });
    }
  }

  int width, height;

 private:
  std::vector<float> values_;
};

/// 1 for the cells that the mesh neither covers nor surrounds.
PlanValues find_outside(const FootprintGrid& grid, std::span<const PlanLayers> plan) {
  PlanValues outside(grid.width, grid.height, 0);
  for (std::vector<std::pair<int, int>> open{{0, 0}}; !open.empty();) {
    const auto [from_x, from_y] = open.back();
    open.pop_back();
    for (const auto& [dx, dy] : {std::pair(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
      const int x = std::clamp(from_x + dx, 0, grid.width - 1),
                y = std::clamp(from_y + dy, 0, grid.height - 1);
      if (plan[y * grid.width + x].bottom == INFINITY && std::exchange(outside(x, y), 1) == 0)
        open.emplace_back(x, y);
    }
  }
  return outside;
}

/// In cells, by a chamfer's two sweeps, and smoothed so that the cells leave no steps.
PlanValues distances_from_rim(PlanValues outside) {
  PlanValues distances(outside.width, outside.height, float(outside.width + outside.height));
  for (const int way : {1, -1}) {
    distances.for_each([&](int x, int y) {
      if (way < 0) std::tie(x, y) = std::pair(outside.width - 1 - x, outside.height - 1 - y);
      for (const auto& [dx, dy] : {std::pair(-1, 0), {-1, -1}, {0, -1}, {1, -1}}) {
        const float step = dx * dy == 0 ? 1 : std::numbers::sqrt2_v<float>;
        const bool across = outside(x + way * dx, y + way * dy) != outside(x, y);
        distances(x, y) = std::min(
            distances(x, y), across ? step - 0.5F : step + distances(x + way * dx, y + way * dy));
      }
    });
  }
  distances.for_each([&](int x, int y) { distances(x, y) *= 2 * outside(x, y) - 1; });
  for (int pass = 0; pass < 4; ++pass)
    distances.filter([](float a, float b, float c) { return (a + 2 * b + c) / 4; });
  return distances;
}

/// Gives the cells that are infinite the heights of a membrane between the others.
void span_holes(PlanValues& heights) {
  if (std::max(heights.width, heights.height) == 1) return;
  PlanValues coarse((heights.width + 1) / 2, (heights.height + 1) / 2, INFINITY);
  coarse.for_each([&](int x, int y) {
    float sum = 0, count = 0;
    for (int i = 0; i < 4; ++i) {
      if (const float height = heights(2 * x + i % 2, 2 * y + i / 2); height < INFINITY)
        sum += height, ++count;
    }
    if (count > 0) coarse(x, y) = sum / count;
  });
  span_holes(coarse);
  std::vector<std::pair<std::int16_t, std::int16_t>> holes;
  heights.for_each([&](int x, int y) {
    if (heights(x, y) < INFINITY) return;
    holes.emplace_back(x, y);
    heights(x, y) = coarse(x / 2, y / 2);
  });
  for (int sweep = 0; sweep < 16; ++sweep) {
    for (const auto& [x, y] : holes)
      heights(x, y) =
          (heights(x - 1, y) + heights(x + 1, y) + heights(x, y - 1) + heights(x, y + 1)) / 4;
  }
}

bool is_terrain(std::span<const PlanLayers> plan) {
  const auto covered =
      std::ranges::count_if(plan, [](const PlanLayers& cell) { return cell.bottom < INFINITY; });
  const auto upward = std::ranges::count_if(
      plan, [](const PlanLayers& cell) { return cell.top_faces_up + cell.bottom_faces_up == 2; });
  return covered > 0 && double(upward) >= least_upward_share * double(covered);
}

double lowest_of_rim(const FootprintGrid& grid, std::span<const PlanLayers> plan,
                     PlanValues& outside) {
  std::vector<Vec3f> rim;
  outside.for_each([&](int x, int y) {
    if (outside(x, y) == 0 &&
        outside(x - 1, y) + outside(x + 1, y) + outside(x, y - 1) + outside(x, y + 1) > 0)
      rim.push_back({float(x), float(y), plan[y * grid.width + x].bottom});
  });
  const auto reach = float(rim_window * std::max(grid.width, grid.height));
  double lowest = INFINITY;
  for (std::size_t i = 0; i < rim.size(); i += rim.size() / 4096 + 1) {
    double sum = 0, count = 0;
    for (const Vec3f other : rim) {
      if (std::abs(other.x - rim[i].x) <= reach && std::abs(other.y - rim[i].y) <= reach)
        sum += other.z, ++count;
    }
    lowest = std::min(lowest, sum / count);
  }
  return lowest;
}

}  // namespace

FootprintGrid FootprintGrid::over(const Bounds& mesh, double finest) {
  const double cell =
      std::max(finest / 2, std::max(mesh.size().x, mesh.size().y) / most_footprint_cells);
  return {mesh.low - Vec3d{1, 1, 0} * (footprint_margin * cell), cell,
          int(mesh.size().x / cell) + 2 * footprint_margin,
          int(mesh.size().y / cell) + 2 * footprint_margin};
}

void PlanLayers::add(const PlanLayers& other) {
  if (std::pair(other.top, other.top_faces_up) > std::pair(top, top_faces_up))
    std::tie(top, top_faces_up) = std::pair(other.top, other.top_faces_up);
  if (std::pair(other.bottom, other.bottom_faces_up) < std::pair(bottom, bottom_faces_up))
    std::tie(bottom, bottom_faces_up) = std::pair(other.bottom, other.bottom_faces_up);
  lowest = std::min(lowest, other.lowest);
}

void add_to_plan(const FootprintGrid& grid, std::array<Vec3d, 3> face,
                 std::span<PlanLayers> cells) {
  for (Vec3d& p : face) {
    p = {(p.x - grid.corner.x) / grid.cell, (p.y - grid.corner.y) / grid.cell, p.z - grid.corner.z};
    // The outermost cells stay empty.
    p = min(max(p, {1, 1, p.z}), {grid.width - 2.0, grid.height - 2.0, p.z});
    cells[std::lround(p.y) * grid.width + std::lround(p.x)].add({.lowest = float(p.z)});
  }
  const std::uint16_t up = turn_of(face) > 0 ? 1 : 0;
  for_each_pixel(face, grid.width, grid.height, [&](std::int64_t x, std::int64_t y, Vec3d shares) {
    const auto z = float(dot(shares, {face[0].z, face[1].z, face[2].z}));
    cells[y * grid.width + x].add({z, z, z, up, up});
  });
}

FootprintShape find_footprint(const FootprintGrid& grid, std::span<const PlanLayers> plan,
                              double finest_voxel, std::vector<FootprintCell>& cells) {
  FootprintShape shape{grid, 0, finest_voxel};
  if (!is_terrain(plan)) return shape;
  while (shape.thin_voxel < grid.cell / 2) shape.thin_voxel *= 2;
  PlanValues outside = find_outside(grid, plan);
  PlanValues outline = distances_from_rim(outside);
  PlanValues floor(grid.width, grid.height, 0), guessed = floor;
  floor.for_each([&](int x, int y) {
    floor(x, y) = plan[y * grid.width + x].lowest;
    guessed(x, y) = float(floor(x, y) == INFINITY && outside(x, y) == 0);
  });
  span_holes(floor);
  const auto least = [](float a, float b, float c) { return std::min({a, b, c}); };
  floor.filter(least);
  guessed.filter(least);

  const double slab = least_slab_voxels * shape.thin_voxel;
  const double toe = toe_voxels * std::max(shape.thin_voxel, grid.cell);
  double lowest = INFINITY, lowest_within = INFINITY;
  cells.reserve(grid.size());
  floor.for_each([&](int x, int y) {
    cells.push_back({float(outline(x, y) * grid.cell), floor(x, y), guessed(x, y)});
    if (outside(x, y) != 0) return;
    lowest = std::min<double>(lowest, floor(x, y));
    if (cells.back().outline < -toe) lowest_within = std::min<double>(lowest_within, floor(x, y));
    const Vec3d at{x * grid.cell, y * grid.cell,
                   std::max(floor(x, y), plan[y * grid.width + x].top)};
    shape.bounds.add(grid.corner + at);
  });
  // A base on the rim would leave holes wherever the ground within comes down to it.
  const double rim = lowest_of_rim(grid, plan, outside);
  const bool heaped = lowest_within < INFINITY && lowest_within >= rim + slab;
  shape.base = grid.corner.z + (heaped ? rim : lowest - slab);
  shape.bounds.low.z = shape.base;
  shape.bounds = shape.bounds.grown(grid.cell);
  return shape;
}

Footprint::Place Footprint::at(Vec3d p) const {
  const FootprintGrid& grid = shape.grid;
  const Vec3d given = (p - grid.corner) / grid.cell;
  const Vec3d held = min(max(given, {}), {grid.width - 1.001, grid.height - 1.001, 0});
  const FootprintCell* const first = &cells[int(held.y) * grid.width + int(held.x)];
  const double u = held.x - int(held.x), v = held.y - int(held.y);
  Place place{
      grid.cell * norm(Vec3d{given.x - held.x, given.y - held.y, 0}), grid.corner.z, true, {}};
  for (int i = 0; i < 4; ++i) {
    const FootprintCell& cell = first[i % 2 + i / 2 * grid.width];
    const double along = i % 2 == 0 ? 1 - u : u, across = i / 2 == 0 ? 1 - v : v;
    place.outline += along * across * cell.outline;
    place.floor += along * across * cell.floor;
    place.guessed = place.guessed && cell.guessed > 0;
    place.outward +=
        Vec3d{(i % 2 == 0 ? -1 : 1) * across, (i / 2 == 0 ? -1 : 1) * along, 0} * cell.outline;
  }
  place.outward = normalized(place.outward);
  return place;
}

}  // namespace ashlar::graded
