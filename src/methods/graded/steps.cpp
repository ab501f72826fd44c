#include "src/methods/graded/steps.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace ashlar::graded {
namespace {

/// A lower step is a slope.
constexpr float least_step = 1.3F;
/// How far a roof runs on beyond its last return, if the next lies farther off. Beside a shadow
/// that is a little generous, but less would draw all walls in.
constexpr float last_return_margin = 0.8F;
/// Within it, a top that has no shadow beside it has neighbours on all sides.
constexpr int close_reach = 3;

/// The mean of those neighbours lies this far to one side of a top at the edge of a shadow.
constexpr float rim_offset = 0.8F;

struct Spot {
  Vec3f at, normal;  ///< The first has a z of 0.
  float height = 0;

  [[nodiscard]] float height_at(Vec3f place) const {
    return height - dot(place - at, normal) / normal.z;
  }
  /// Whichever of their planes is followed to the other.
  [[nodiscard]] bool is_over(const Spot& other) const {
    return std::min({height - other.height, height_at(other.at) - other.height,
                     height - other.height_at(at)}) > least_step;
  }
};

class StepFinder {
 public:
  StepFinder(std::span<const Top> tops, Box plan, std::int64_t base)
      : spots_({plan.low - Vec3i{step_halo, step_halo, 0},
                plan.high + Vec3i{step_halo, step_halo, 0}}),
        lowest_(spots_.box().coarser(lowest_shift), INFINITY) {
    for (const Top& top : tops) {
      const Vec3f at = top.key.cell().as<float>() + Vec3f::all(0.5F) + top.surfel.from_centre();
      spots_[top.key.cell()] = {
          {at.x, at.y, 0}, top.surfel.normal(), at.z + float(top.layer - base)};
      float& lowest = lowest_[top.key.cell() >> lowest_shift];
      lowest = std::min(lowest, at.z + float(top.layer - base));
    }
    const Grid<float> own = lowest_;
    for_each_voxel(own.box(), [&](Vec3i square) {
      for_each_voxel(Box::around(square, step_halo >> lowest_shift).clipped(own.box()),
                     [&](Vec3i near) { lowest_[square] = std::min(lowest_[square], own[near]); });
    });
  }

  [[nodiscard]] std::optional<HeightStep> step_at(Vec3i cell) const {
    if (!spots_[cell]) return std::nullopt;
    const Spot& high = *spots_[cell];
    if (high.height - lowest_[cell >> lowest_shift] < least_step) return std::nullopt;
    Vec3f others;
    float count = 0;
    for_each_around(cell, close_reach, [&](const Spot& other) {
      others += other.at - high.at;
      ++count;
    });
    const int reach = norm(others) > rim_offset * count ? step_halo : close_reach;
    const Spot* low = nullptr;
    float least = float(reach);
    for_each_around(cell, reach, [&](const Spot& other) {
      if (high.height - other.height < least_step) return;
      if (const float gap = norm(other.at - high.at); gap < least && high.is_over(other))
        std::tie(low, least) = std::pair(&other, gap);
    });
    if (low == nullptr || least == 0) return std::nullopt;
    // They must be neighbours: no top lies in the circle that has them at the ends of a diameter.
    bool neighbours = true;
    for_each_around(cell, int(least) + 1 - int(least >= step_halo - 1), [&](const Spot& other) {
      neighbours = neighbours && dot(other.at - high.at, other.at - low->at) > -1e-3F;
    });
    if (!neighbours) return std::nullopt;
    const Vec3f outward = (low->at - high.at) / least;
    const Vec3f at = high.at + outward * std::min(least / 2, last_return_margin);
    return HeightStep{at, outward, least < close_reach ? low->height_at(at) : low->height,
                      high.height_at(at)};
  }

 private:
  template <class Visit>
  void for_each_around(Vec3i cell, int reach, const Visit& visit) const {
    for_each_voxel({cell - Vec3i{reach, reach, 0}, cell + Vec3i{reach + 1, reach + 1, 1}},
                   [&](Vec3i other) {
                     if (const std::optional<Spot>& spot = spots_[other]) visit(*spot);
                   });
  }

  static constexpr int lowest_shift = 2;
  static_assert(step_halo % (1 << lowest_shift) == 0);

  Grid<std::optional<Spot>> spots_;
  Grid<float> lowest_;  ///< For squares of cells, the least height within the reach of any.
};

}  // namespace

std::vector<HeightStep> find_steps(std::span<const Top> tops, Box plan, std::int64_t base) {
  const StepFinder finder(tops, plan, base);
  std::vector<HeightStep> steps;
  for_each_voxel(plan, [&](Vec3i cell) {
    if (const std::optional<HeightStep> step = finder.step_at(cell)) steps.push_back(*step);
  });
  return steps;
}

}  // namespace ashlar::graded
