// Finds the small flat things in a block that a line of sight passes through.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "src/geometry/vector_lanes.hpp"
#include "src/grid/grid.hpp"
#include "src/sight/segments.hpp"

namespace ashlar::sight {

/// Where a segment passes through an obstacle's plane.
struct Passage {
  Vec3f at;
  float cosine = 0;  ///< Between the line and the normal: positive if it comes from behind.
  float left = 0;    ///< From there to its return.

  /// How far beyond the plane the return lies.
  [[nodiscard]] float depth() const { return left * std::abs(cosine); }
};

/// \tparam Obstacle has a unit `normal`, a point `origin` in its plane, the `reach()` around that
///         within which passages matter, and `span(direction)`: the least and the greatest product
///         of its points with that unit vector
template <class Obstacle>
class Obstacles {
 public:
  explicit Obstacles(std::vector<Obstacle> all) : all_(std::move(all)), cells_(Box::cube(across)) {
    std::vector<Box> boxes(all_.size());
    for (std::size_t i = 0; i < all_.size(); ++i) {
      for (int axis = 0; axis < 3; ++axis) {
        const auto [low, high] = all_[i].span(Vec3f::unit(axis));
        boxes[i].low[axis] = cell_of(low - slack);
        boxes[i].high[axis] = cell_of(high + slack) + 1;
      }
      for_each_voxel(boxes[i], [&](Vec3i at) { ++cells_[at].end; });
      held_ = {min(held_.low, boxes[i].low), max(held_.high, boxes[i].high)};
    }
    std::uint32_t total = 0;
    for (Cell& cell : std::span(cells_.data(), cells_.size())) {
      cell.first = total;
      total += (std::exchange(cell.end, total) + lane_count - 1) / lane_count * lane_count;
    }
    numbers_.resize(total);
    planes_.resize(total / lane_count);
    for (std::uint32_t i = 0; i < all_.size(); ++i) {
      for_each_voxel(boxes[i], [&](Vec3i at) {
        Cell& cell = cells_[at];
        if (cell.end == cell.first) cell.normal = all_[i].normal;
        const auto [low, high] = all_[i].span(cell.normal);
        cell.low = std::min(cell.low, low - slack);
        cell.high = std::max(cell.high, high + slack);
        planes_[cell.end / lane_count].put(cell.end % lane_count, all_[i]);
        numbers_[cell.end++] = i;
      });
    }
  }

  [[nodiscard]] const std::vector<Obstacle>& all() const { return all_; }

  /// Calls `visit(obstacle, Passage)` once for each near the segment whose plane it passes through
  /// within reach.
  template <class Visit>
  void for_each_passage(const Segment& segment, const Visit& visit) const {
    const Vec3f from = segment.from(), step = segment.to() - from;
    if (!may_meet(from, step)) return;
    const float length = norm(step);
    walk(from, step, [&](const Cell& cell, float enters, float leaves) {
      const Vec3f first = from + step * enters, last = from + step * leaves;
      const float a = dot(first, cell.normal), b = dot(last, cell.normal);
      if (std::max(a, b) < cell.low || std::min(a, b) > cell.high) return;
      for (std::uint32_t i = cell.first; i < cell.end; i += lane_count) {
        const Planes& planes = planes_[i / lane_count];
        const Lanes before = dot(first - planes.origins, planes.normals);
        const Lanes after = dot(last - planes.origins, planes.normals);
        const Lanes shares = enters + (leaves - enters) * (before / (before - after));
        VectorLanes aside = from - planes.origins;
        aside.add(step, shares);
        // The sums turn negative zeros into positive ones.
        const IntLanes met = (IntLanes(before + 0) ^ IntLanes(after + 0)) &
                             below(dot(aside, aside), planes.squared_reaches);
        for_each_bit(bits_of(met), [&](int lane) {
          const Obstacle& obstacle = all_[numbers_[i + lane]];
          visit(obstacle, Passage{from + step * shares[lane], dot(step, obstacle.normal) / length,
                                  (1 - shares[lane]) * length + segment.beyond()});
        });
      }
    });
  }

 private:
  static constexpr int cell_edge = 4, across = (block_edge + 2 * block_margin) / cell_edge;
  /// In voxels: more than rounding can move a point.
  static constexpr float slack = 0.01F;

  /// Most hold a piece of one surface, which a slab bounds closely.
  struct Cell {
    std::uint32_t first = 0, end = 0;
    Vec3f normal;
    float low = INFINITY, high = -INFINITY;
  };

  /// A lane that is not used has no normal, so that nothing passes through it.
  struct Planes {
    VectorLanes origins{}, normals{};
    Lanes squared_reaches{};

    void put(unsigned lane, const Obstacle& obstacle) {
      origins.set(lane, obstacle.origin);
      normals.set(lane, obstacle.normal);
      squared_reaches[lane] = (obstacle.reach() + slack) * (obstacle.reach() + slack);
    }
  };

  static int cell_of(float voxels) {
    return std::clamp(int((voxels + block_margin) * (1.0F / cell_edge)), 0, across - 1);
  }

  /// Whether it passes the box around all cells that hold something.
  [[nodiscard]] bool may_meet(Vec3f from, Vec3f step) const {
    float enters = 0, leaves = 1;
    for (int axis = 0; axis < 3; ++axis) {
      // The outermost cells also take what lies beyond them.
      const auto border = [&](int cell, float margin) {
        return float(cell * cell_edge - block_margin) +
               (cell % across == 0 ? block_edge * margin : margin) - from[axis];
      };
      const float pace = 1 / (std::abs(step[axis]) > slack * slack ? step[axis] : slack * slack);
      const float a = border(held_.low[axis], -1) * pace, b = border(held_.high[axis], 1) * pace;
      enters = std::max(enters, std::min(a, b));
      leaves = std::min(leaves, std::max(a, b));
    }
    return enters <= leaves;
  }

  /// Calls `visit(cell, share, share)` for the occupied cells (Amanatides and Woo, 1987).
  template <class Visit>
  void walk(Vec3f from, Vec3f step, const Visit& visit) const {
    // In registers and without a branch, since most cells are empty and the steps are all the work.
    using Floats [[gnu::vector_size(16)]] = float;
    using Integers [[gnu::vector_size(16)]] = int;
    const Floats never = Floats{} + INFINITY;
    Floats next = never, pace{};
    Integers stride{}, left{};
    Vec3i at;
    for (int axis = 0; axis < 3; ++axis) {
      at[axis] = cell_of(from[axis]);
      const int cells = cell_of(from[axis] + step[axis]) - at[axis];
      const auto border = float((at[axis] + int(cells > 0)) * cell_edge - block_margin);
      left[axis] = std::abs(cells);
      stride[axis] = cells > 0 ? cells_.stride(axis) : -cells_.stride(axis);
      next[axis] = cells != 0 ? (border - from[axis]) / step[axis] : INFINITY;
      pace[axis] = cells != 0 ? cell_edge / std::abs(step[axis]) : 0;
    }
    struct Crossing {
      const Cell* cell;
      float enters, leaves;
    };
    std::array<Crossing, 3 * std::size_t{across}> crossings;
    std::size_t count = 0;
    const Cell* cell = &cells_[at];
    for (float enters = 0; enters != INFINITY;) {
      const auto lesser = [](Floats a, Floats b) { return a < b ? a : b; };
      const Floats pairs = lesser(next, __builtin_shufflevector(next, next, 1, 0, 3, 2));
      const Floats least = lesser(pairs, __builtin_shufflevector(pairs, pairs, 2, 3, 0, 1));
      crossings[count] = {cell, enters, least[0]};
      count += int(cell->end != cell->first);
      const Integers due = (next == least) & (left > 0);
      next += Floats(due & Integers(left > 1 ? pace : never));
      left += due;
      const Integers strides = due & stride;
      cell += strides[0] + strides[1] + strides[2];
      enters = least[0];
    }
    for (const auto& [met, enters, leaves] : std::span(crossings).first(count))
      visit(*met, enters, leaves != INFINITY ? leaves : 1);
  }

  std::vector<Obstacle> all_;
  Box held_{Vec3i::all(across), {}};
  Grid<Cell> cells_;
  /// A list for each cell, which begins at a multiple of eight.
  std::vector<std::uint32_t> numbers_;
  std::vector<Planes> planes_;  ///< Of each eight of those.
};

}  // namespace ashlar::sight
