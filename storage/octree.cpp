#include "storage/octree.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>

namespace ashlar {
namespace {

constexpr int lowest_level = -900;
constexpr int levels_per_pass = MortonSort::levels;
constexpr int bin_count = MortonSort::cells;

/// \param scale 2^-level
std::int64_t cell_of(double x, double scale) {
  const double scaled = x * scale;
  const auto whole = std::int64_t(scaled);
  // The second term catches a tiny negative number that underflowed to zero.
  return std::min(whole - int(scaled < double(whole)), x < 0 ? std::int64_t{-1} : INT64_MAX);
}

[[gnu::always_inline]] inline Vec3l cell_of(Vec3d p, double scale) {
  return {cell_of(p.x, scale), cell_of(p.y, scale), cell_of(p.z, scale)};
}

int root_level(const Bounds& bounds) {
  const double reach = max_component(max(-bounds.low, bounds.high));
  return reach == 0 ? lowest_level : std::max(lowest_level, std::ilogb(reach) + 1);
}

bool straddles_origin(const Bounds& b) {
  return (b.low.x < 0) != (b.high.x < 0) || (b.low.y < 0) != (b.high.y < 0) ||
         (b.low.z < 0) != (b.high.z < 0);
}

/// \pre !straddles_origin(bounds)
OctreeCell smallest_cell(const Bounds& bounds) {
  const int level = root_level(bounds);
  OctreeCell cell{cell_of(bounds.low, std::ldexp(1.0, -level)), level};
  while (cell.divisible()) {
    const double scale = std::ldexp(1.0, 1 - cell.level);
    if (cell_of(bounds.low, scale) != cell_of(bounds.high, scale)) break;
    cell = {cell_of(bounds.low, scale), cell.level - 1};
  }
  return cell;
}

class Bucketer {
 public:
  Bucketer(std::span<const Vec3d> points, std::size_t capacity)
      : points_(points), capacity_(capacity), sorter_(points.size()) {
    result_.order.resize(points.size());
    std::iota(result_.order.begin(), result_.order.end(), 0U);
    if (!points.empty()) pending_.push_back({0, points.size()});
    while (!pending_.empty()) {
      const auto [begin, end] = pending_.back();
      pending_.pop_back();
      split(begin, end);
    }
  }

  Bucketing take() { return std::move(result_); }

 private:
  using Starts = MortonSort::Starts;

  void split(std::size_t begin, std::size_t end) {
    Bounds bounds;
    for (std::size_t i = begin; i < end; ++i) bounds.add(fetch(points_, result_.order, i));
    if (straddles_origin(bounds)) {
      const std::vector<OctreeCell> roots = root_cells(bounds);
      const Starts starts = sort(begin, end, Vec3l::all(-8), roots[0].level + 1 - levels_per_pass);
      for (int i = 0; i < 8; ++i) collect(roots[i], starts, i * (bin_count / 8), bin_count / 8);
      return;
    }
    const OctreeCell cell = smallest_cell(bounds);
    if (end - begin <= capacity_ || !cell.divisible()) {
      add_leaves(cell, begin, end);
    } else {
      collect(cell, sort(begin, end, cell.at * 16, cell.level - levels_per_pass), 0, bin_count);
    }
  }

  /// By the 16^3 cells of `level` that start at `corner`.
  Starts sort(std::size_t begin, std::size_t end, Vec3l corner, int level) {
    const double scale = std::ldexp(1.0, -level);
    const std::span<std::uint32_t> order = std::span(result_.order).subspan(begin, end - begin);
    Starts starts = sorter_.sort(
        order, [&](std::size_t i) { return cell_of(fetch(points_, order, i), scale) - corner; });
    for (std::uint32_t& start : starts) start += std::uint32_t(begin);
    return starts;
  }

  void collect(OctreeCell cell, const Starts& starts, int first_bin, int bins) {
    const std::size_t begin = starts[first_bin];
    const std::size_t end = starts[first_bin + bins];
    if (end - begin <= capacity_ || !cell.divisible()) {
      add_leaves(cell, begin, end);
    } else if (bins == 1) {
      pending_.push_back({begin, end});
    } else {
      for (int i = 0; i < 8; ++i)
        collect(cell.child(i), starts, first_bin + i * bins / 8, bins / 8);
    }
  }

  void add_leaves(OctreeCell cell, std::size_t begin, std::size_t end) {
    for (int part = 0; begin < end; begin += capacity_) {
      result_.leaves.push_back({cell, part++, begin, std::min(end, begin + capacity_)});
    }
  }

  std::span<const Vec3d> points_;
  std::size_t capacity_;
  MortonSort sorter_;
  std::vector<std::array<std::size_t, 2>> pending_;
  Bucketing result_;
};

}  // namespace

bool OctreeCell::divisible() const {
  return level > lowest_level && max_component(max(at, -at)) < std::int64_t{1} << 51;
}

Bounds OctreeCell::bounds() const {
  Bounds result;
  for (int axis = 0; axis < 3; ++axis) {
    result.low[axis] = std::ldexp(double(at[axis]), level);
    result.high[axis] = std::nextafter(std::ldexp(double(at[axis] + 1), level), result.low[axis]);
  }
  return result;
}

bool in_morton_order(const OctreeCell& a, const OctreeCell& b) {
  const int level = std::max(a.level, b.level);
  return morton_less(a.at >> std::min(63, level - a.level), b.at >> std::min(63, level - b.level));
}

std::vector<OctreeCell> root_cells(const Bounds& bounds) {
  std::vector<OctreeCell> cells(8);
  for (int i = 0; i < 8; ++i) {
    cells[i] = {{(i & 1) - 1, (i >> 1 & 1) - 1, (i >> 2) - 1}, root_level(bounds)};
  }
  return cells;
}

void order_leaf(std::vector<Vec3d>& positions, std::span<std::uint32_t> numbers,
                const Bounds& bounds, std::span<const std::uint32_t> scans) {
  // Few points share one of so many cells each way.
  constexpr int cells = MortonSort::edge * MortonSort::edge;
  const double scale = (cells - 0.5) / max_component(bounds.size());
  std::vector<Vec3<std::uint8_t>> cell(positions.size());
  for (std::size_t i = 0; std::isnormal(scale) && i < cell.size(); ++i)
    cell[i] = ((positions[i] - bounds.low) * scale).as<std::uint8_t>();
  std::vector<std::uint32_t> order(positions.size());
  std::iota(order.begin(), order.end(), 0U);
  MortonSort sorter(order.size());
  for (const int shift : {0, MortonSort::levels}) {
    (void)sorter.sort(order, [&](std::size_t i) {
      const Vec3i at = cell[order[i]].as<int>() >> shift;
      return Vec3i{at.x % MortonSort::edge, at.y % MortonSort::edge, at.z % MortonSort::edge};
    });
  }
  const auto rank = [&](std::uint32_t i) {
    return std::tuple(positions[i], numbers[i] < scans.size() ? scans[numbers[i]] : 0, i);
  };
  for (auto first = order.begin(), last = first; first != order.end(); first = last) {
    while (++last != order.end() && cell[*last] == cell[*first]) {
    }
    if (last - first > 1) std::ranges::sort(first, last, {}, rank);
  }
  std::vector<Vec3d> sorted(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    sorted[i] = positions[order[i]];
    order[i] = numbers[order[i]];
  }
  positions = std::move(sorted);
  std::ranges::copy(order, numbers.begin());
}

Bucketing bucket_points(std::span<const Vec3d> points, std::size_t capacity) {
  return Bucketer(points, capacity).take();
}

}  // namespace ashlar
