#include "streaming/methods/graded/walls.hpp"

#include <algorithm>
#include <cmath>

#include "streaming/methods/graded/plan.hpp"

namespace ashlar::graded {
namespace {

/// Roofs and ground are as densely scanned as each other, give or take this many levels.
constexpr int top_levels = 3;
/// In voxels under the top: a return that may be from a wall.
constexpr float least_drop = 0.5F;
/// Foliage fills a column with returns, and a wall seldom has more.
constexpr std::uint8_t most_returns_per_column = 8;

/// The highest surfel over each voxel of a plan, of whatever level. The deck of a bridge is none.
class TopGrid {
 public:
  explicit TopGrid(Box plan) : tops_(plan) {}

  /// \param corner of their brick in the plan, and `base` its z, both in the voxels of their level
  void add(Array<Surfel> surfels, int level, Vec3i corner, std::int64_t base) {
    const auto scale = float(1 << level);
    for (Surfel surfel : surfels) {
      if (surfel.is(Surfel::hidden | Surfel::overhanging) || !faces_sky(surfel)) continue;
      const Vec3f within = (Vec3f::all(0.5F) + surfel.from_centre()) * scale;
      const Vec3i step = rounded_down(within.as<double>()).as<int>();
      const Vec3i at = (surfel.key.cell() + corner) * (1 << level) + step;
      const Vec3i cell{at.x, at.y, 0};
      const std::int64_t layer = base * (1 << level) + at.z;
      if (!tops_.box().contains(cell) || (tops_[cell] && tops_[cell]->layer >= layer)) continue;
      surfel.place(within - step.as<float>() - Vec3f::all(0.5F));
      tops_[cell] = {CellKey(cell), surfel, layer};
    }
  }

  [[nodiscard]] std::vector<Top> tops() const {
    std::vector<Top> all;
    for (const std::optional<Top>& top : std::span(tops_.data(), tops_.size())) {
      if (top) all.push_back(*top);
    }
    return all;
  }

 private:
  Grid<std::optional<Top>> tops_;
};

/// Those beside a step, and lower than its top.
std::vector<Vec3f> gather_returns(const SumsLayer& sums, const Storeys& storeys, const Window& plan,
                                  std::span<const HeightStep> steps, std::int64_t base) {
  Grid<std::pair<float, float>> spans(plan.box, {INFINITY, -INFINITY});
  for (const HeightStep& step : steps) {
    const Vec3i cell = rounded_down(step.at.as<double>()).as<int>();
    for_each_voxel(Box::around(cell, 2).clipped(plan.box), [&](Vec3i near) {
      spans[near] = {std::min(spans[near].first, step.foot + least_drop),
                     std::max(spans[near].second, step.top - least_drop)};
    });
  }
  Grid<std::uint8_t> counts(plan.box);
  std::vector<Vec3f> returns;
  storeys.for_each(sums, plan, [&](const Entry& entry, Vec3i corner, std::int64_t z) {
    for (const auto record = sums.read(entry); const VoxelSum& voxel : record.voxels) {
      const Vec3i at = voxel.key.cell() + corner;
      const Vec3i cell{at.x, at.y, 0};
      const Vec3f p = Vec3f{float(at.x), float(at.y), float(z + at.z - base)} +
                      voxel.centroid.as<float>() / subvoxel;
      if (plan.box.contains(cell) && p.z > spans[cell].first && p.z < spans[cell].second &&
          counts[cell] < most_returns_per_column) {
        ++counts[cell];
        returns.push_back(p);
      }
    }
  });
  std::sort(returns.begin(), returns.end());
  return returns;
}

}  // namespace

void write_walls(Output<WallLayer>& output, const Brick& block, const std::vector<Wall>& walls) {
  RecordInfo info{key_of(block), walls.size(), 0, {}};
  for (const Wall& wall : walls) {
    for (const std::int64_t z : {wall.foot, wall.foot + wall.depth})
      info.bounds.add(wall.key.cell().as<double>() + Vec3d{0, 0, double(z)});
    output.totals.voxels += wall.depth;
    output.totals.undersides += int(is_underside(wall.surfel));
  }
  if (!walls.empty()) output.add(info, walls);
}

WallLayer find_walls(Engine& engine, const Facets& facets, const SumsLayer& sums) {
  std::vector<std::pair<int, SurfelLayer>> levels;
  std::vector<AnyLayer> inputs;
  for (int level = 0; level < std::min(top_levels, int(facets.size())); ++level) {
    if (const std::optional<SurfelLayer>& layer = facets[level])
      inputs.push_back(levels.emplace_back(level, *layer).second);
  }
  inputs.push_back(sums);
  const auto list_blocks = [&](BrickSet& blocks) { add_plan(blocks, sums, sums.lattice(), 2); };
  const auto kernel = [&](const Brick& block, Output<WallLayer>& output,
                          const std::vector<Storeys>& storeys) {
    const Window plan = plan_of(Window::around(block, wall_margin));
    const Window wide = plan_of(plan.grown(step_halo));
    TopGrid grid(wide.box);
    for (std::size_t i = 0; i < levels.size(); ++i) {
      const auto& one = levels[i];
      storeys[i].for_each(one.second, wide.grown(1 << one.first).coarser(one.first),
                          [&](const Entry& entry, Vec3i corner, std::int64_t z) {
                            grid.add(one.second.read(entry).items, one.first, corner, z);
                          });
    }
    const std::vector<Top> tops = grid.tops();
    if (tops.empty()) return;
    const std::int64_t base = tops.front().layer;
    const std::vector<HeightStep> steps = find_steps(tops, plan.box, base);
    if (steps.empty()) return;
    write_walls(output, block,
                fit_walls(steps, gather_returns(sums, storeys.back(), plan, steps, base),
                          plan_of(Window::around(block, 0)).box, base));
  };
  const auto memory = [&](const Brick&) {
    std::uint64_t largest = 0;
    for (const AnyLayer& input : inputs) largest = std::max(largest, input.largest_record());
    return 4 * mebibyte + largest;
  };
  return map_bricks<WallLayer>(engine,
                               {.name = "walls",
                                .lattice = {sums.lattice().voxel, largest_brick},
                                .grain = 24,
                                .more_bytes = memory,
                                .more_bricks = list_blocks},
                               kernel, reads_storeys(inputs));
}

}  // namespace ashlar::graded
