#include "src/products/volume.hpp"

#include <fmt/core.h>

#include <numeric>

#include "src/base/error.hpp"

namespace ashlar {
namespace {

/// The heights are compared in at least so many places, and in one for every four faces. An edge
/// of the area is then placed to within a three-thousandth of its width.
constexpr double least_columns = 3e6, faces_per_column = 4;

/// Tells the cells without mesh that the mesh surrounds from those beyond its rim, on a coarser
/// grid.
class Holes {
 public:
  explicit Holes(const CellGrid& grid)
      : step_(std::max(grid.width, grid.height) / most_across + 1),
        width_((grid.width - 1) / step_ + 3),
        empty_(width_ * ((grid.height - 1) / step_ + 3), 1) {
    for (std::int64_t y = 0; y < grid.height; y += step_) {
      for (std::int64_t x = 0; x < grid.width; x += step_)
        at(x, y) = std::min(step_, grid.width - x) * std::min(step_, grid.height - y);
    }
  }

  void cover(std::int64_t x, std::int64_t y) { --at(x, y); }

  [[nodiscard]] double count() && {
    // The first cell is of the frame around the grid.
    for (std::vector<std::int32_t> open{0}; !open.empty();) {
      const std::int64_t from = open.back();
      open.pop_back();
      for (const std::int64_t to : {from - 1, from + 1, from - width_, from + width_}) {
        if (to >= 0 && to < std::ssize(empty_) && std::exchange(empty_[to], 0) > 0)
          open.push_back(std::int32_t(to));
      }
    }
    return std::accumulate(empty_.begin(), empty_.end(), 0.0);
  }

 private:
  static constexpr std::int64_t most_across = 1024;
  std::uint32_t& at(std::int64_t x, std::int64_t y) {
    return empty_[(y / step_ + 1) * width_ + x / step_ + 1];
  }

  std::int64_t step_, width_;
  std::vector<std::uint32_t> empty_;
};

bool overlap_on_plan(const Bounds& a, const Bounds& b) {
  const Vec3d size = min(a.high, b.high) - max(a.low, b.low);
  return size.x > 0 && size.y > 0;
}

void require_overlap(const Soup& mesh, const Bounds& own, const Bounds& other,
                     std::string_view what) {
  if (overlap_on_plan(own, other)) return;
  const auto span = [](const Bounds& box) {
    return fmt::format("x {:.10g} to {:.10g}, y {:.10g} to {:.10g}", box.low.x, box.high.x,
                       box.low.y, box.high.y);
  };
  throw InputError(mesh.name,
                   fmt::format("the mesh spans {}, and {} {}, so they do not overlap", span(own),
                               what, span(other)),
                   "give both in the same coordinates");
}

void bring_from_degrees(PlanRegion& region, const std::function<Vec3d(Vec3d)>& from_degrees) {
  const Bounds box = region.bounds();
  const Vec3d farthest = max(-box.low, box.high);
  if (farthest.x > 180 || farthest.y > 90) return;
  PlanRegion mapped = region;
  for (std::vector<PlanRegion::Ring>& polygon : mapped.polygons) {
    for (PlanRegion::Ring& ring : polygon) std::ranges::transform(ring, ring.begin(), from_degrees);
  }
  if (is_finite(mapped.bounds().size())) region = std::move(mapped);
}

CellGrid choose_grid(const Extent& extent, const Bounds& box, std::optional<double> given) {
  const double area = std::min(std::max(extent.front, extent.back), box.size().x * box.size().y);
  const double columns = std::max(least_columns, double(extent.faces) / faces_per_column);
  // A power of two, so that the order in which the area was summed does not show.
  double cell = given.value_or(std::exp2(std::ilogb(std::sqrt(area / columns))));
  for (cell = std::max(cell, 1e-100);; cell *= 2) {
    if (const std::optional<CellGrid> grid = CellGrid::over(box, cell)) return *grid;
    if (given)
      throw UsageError(fmt::format("--cell {:g} gives over 17 billion cells", cell),
                       "give a larger one, or leave it out");
  }
}

/// In cells, and cells times heights.
struct ColumnSums {
  double above = 0, below = 0;
  std::uint64_t compared = 0, filled = 0, lacking = 0;

  void add(const DepthPixel& top, const DepthPixel& reference) {
    const double rise = double(top.depth) - reference.depth;
    (rise > 0 ? above : below) += std::abs(rise);
    ++compared;
    filled += std::max(top.filled, reference.filled);
  }
};

}  // namespace

Volumes measure_volumes(const Soup& mesh, VolumeOptions options) {
  const Extent extent = measure_extent(mesh);
  if (!(extent.front + extent.back > 0))
    throw InputError(mesh.name, "the mesh has no area on the plan", "name a mesh that has z up");
  Bounds box = extent.bounds;
  std::optional<PlanRegion>& region = options.within;
  if (region) {
    if (options.from_degrees && !overlap_on_plan(box, region->bounds()))
      bring_from_degrees(*region, options.from_degrees);
    require_overlap(mesh, box, region->bounds(), "the polygon");
    box = {max(box.low, region->bounds().low), min(box.high, region->bounds().high)};
  }
  const CellGrid grid = choose_grid(extent, box, options.cell);
  const DepthOptions view{.zero = options.against != nullptr ? extent.bounds.low.z : options.base};
  bool marks_filled = extent.marks_filled;
  std::optional<SpooledDepths> other;
  if (options.against != nullptr) {
    const Extent theirs = measure_extent(*options.against);
    require_overlap(mesh, extent.bounds, theirs.bounds, options.against->name.string());
    marks_filled = marks_filled || theirs.marks_filled;
    other.emplace(*options.against, grid, view, options.scratch_folder);
  }
  const SpooledDepths own(mesh, grid, view, options.scratch_folder);

  ColumnSums sums;
  Holes holes(grid);
  std::vector<DepthPixel> tops, references;
  for (std::size_t number = 0; number < grid.blocks(); ++number) {
    if (mesh.stop_point) mesh.stop_point();
    if (!region && own.is_empty(number)) continue;
    own.read(number, tops);
    if (other) other->read(number, references);
    const CellGrid::Block block = grid.block(number);
    for (std::int64_t y = 0; y < block.height; ++y) {
      const auto spans = region ? region->spans_at(grid.y_of(block.row + y))
                                : std::vector{std::pair<double, double>(-INFINITY, INFINITY)};
      auto span = spans.begin();
      for (std::int64_t x = 0; x < block.width; ++x) {
        const double east = grid.x_of(block.column + x);
        while (span != spans.end() && span->second <= east) ++span;
        if (span == spans.end() || east < span->first) continue;
        const DepthPixel top = tops[y * CellGrid::block_edge + x];
        const DepthPixel reference =
            other ? references[y * CellGrid::block_edge + x] : DepthPixel{0};
        if (!top.empty()) holes.cover(block.column + x, block.row + y);
        if (!top.empty() && !reference.empty())
          sums.add(top, reference);
        else
          sums.lacking += int(region || !top.empty());
      }
    }
  }
  if (sums.compared == 0)
    throw InputError(mesh.name, "no part of the mesh lies over the polygon or the other mesh",
                     "give all in the same coordinates, and leave out --cell");
  const double square = grid.cell * grid.cell;
  const Bounds gridded{Vec3l{grid.left, grid.top - grid.height, 0}.as<double>() * grid.cell,
                       Vec3l{grid.left + grid.width, grid.top, 0}.as<double>() * grid.cell};
  return {sums.above * square,
          sums.below * square,
          double(sums.compared) * square,
          marks_filled ? std::optional(double(sums.filled) / 255 * square) : std::nullopt,
          double(sums.lacking) * square +
              (region ? region->area_outside(gridded) : std::move(holes).count() * square),
          grid.cell};
}

}  // namespace ashlar
