#include "streaming/ingest/merge_plan.hpp"

#include <algorithm>
#include <optional>
#include <vector>

#include "src/base/external_sort.hpp"
#include "src/base/paged_array.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/ingest/read_stage.hpp"

namespace ashlar {
namespace {

constexpr std::size_t leaf_sorting_bytes = 4 * mebibyte;

struct RunLeaf {
  OctreeCell cell;
  Bounds bounds;
  std::uint64_t group = 0;  ///< The run that it goes into.
  std::uint64_t run = 0;
  std::uint32_t number = 0, count = 0;
  std::uint64_t points_before = 0;  ///< In the leaves that are sorted before it.

  /// The leaves within a cell follow each other, and those that hold the whole cell come first.
  friend bool operator<(const RunLeaf& a, const RunLeaf& b) {
    if (a.group != b.group) return a.group < b.group;
    return in_morton_order(a.cell, b.cell) ||
           (!in_morton_order(b.cell, a.cell) &&
            std::pair(-a.cell.level, a.number) < std::pair(-b.cell.level, b.number));
  }
};
using SortedLeaves = PagedArray<RunLeaf, 256>;

/// Splits space until the leaves that reach into a cell fit in memory. That ends, coincident points
/// apart, because at most one leaf of each run covers any place.
class MergePlanner {
 public:
  MergePlanner(SortedLeaves& leaves, std::size_t fan_in, Output<MergeLayer>& output)
      : leaves_(leaves), fan_in_(fan_in), output_(output) {}

  /// \param bounds of the leaves from `begin` to `end`, which are those of one group
  void add_group(std::size_t begin, std::size_t end, const Bounds& bounds) {
    group_ = leaves_[begin].group;
    split(root_cells(bounds), {}, begin, end);
  }

  /// Writes the job that was held back for the leaves that end with it.
  void flush() {
    if (!target_) return;
    output_.stop_point();
    output_.add({{{jobs_++, 0, 0}}, points_, 0, {}}, std::array{*target_}, numbers_, spent_);
    target_.reset();
    spent_.clear();
  }

 private:
  /// The last cell comes first. An unfinished merge in a store depends on the order of the jobs.
  void split(const std::vector<OctreeCell>& cells, const std::vector<RunLeaf>& around,
             std::size_t begin, std::size_t end) {
    for (auto cell = cells.rbegin(); cell != cells.rend(); ++cell) {
      std::size_t first = begin;
      for (std::size_t last = end; first < last;) {
        const std::size_t middle = (first + last) / 2;
        in_morton_order(leaves_[middle].cell, *cell) ? first = middle + 1 : last = middle;
      }
      visit(*cell, around, first, std::exchange(end, first));
    }
  }

  /// \param around the leaves of the cells that hold this one
  void visit(const OctreeCell& cell, std::vector<RunLeaf> around, std::size_t begin,
             std::size_t end) {
    const std::size_t first = begin;
    while (begin < end && leaves_[begin].cell.level >= cell.level)
      around.push_back(leaves_[begin++]);
    const Bounds bounds = cell.bounds();
    std::erase_if(around, [&](const RunLeaf& leaf) { return !leaf.bounds.overlaps(bounds); });
    std::uint64_t points = leaves_[end].points_before - leaves_[begin].points_before;
    for (const RunLeaf& leaf : around) points += leaf.count;
    const bool fits = points <= fan_in_ * leaf_capacity;
    if (fits || !cell.divisible()) {
      while (begin < end) around.push_back(leaves_[begin++]);
      add_jobs(cell, around, fits ? around.size() : fan_in_);
    } else {
      std::vector<OctreeCell> children(8);
      for (int octant = 0; octant < 8; ++octant) children[octant] = cell.child(octant);
      split(children, around, begin, end);
    }
    for (std::size_t i = first; i < begin; ++i) spent_.push_back(leaves_[i].number);
  }

  /// \param step the leaves in each
  void add_jobs(const OctreeCell& cell, std::vector<RunLeaf>& leaves, std::size_t step) {
    std::ranges::sort(leaves, {},
                      [](const RunLeaf& leaf) { return std::pair(leaf.run, leaf.number); });
    for (std::size_t first = 0; first < leaves.size(); first += step) {
      flush();
      target_ = {cell.at, cell.level, int(first), group_};
      numbers_.clear();
      points_ = 0;
      for (std::size_t i = first; i < std::min(first + step, leaves.size()); ++i) {
        numbers_.push_back(leaves[i].number);
        points_ += leaves[i].count;
      }
    }
  }

  SortedLeaves& leaves_;
  std::size_t fan_in_;
  Output<MergeLayer>& output_;
  std::uint64_t group_ = 0, points_ = 0;
  std::int64_t jobs_ = 0;
  std::optional<MergeTarget> target_;
  std::vector<std::uint32_t> numbers_, spent_;
};

/// They end with one that only counts the points of all.
SortedLeaves sort_leaves(const LeafLayer& runs, std::size_t fan_in,
                         const std::set<std::uint32_t>& bad_scans, TaskOutput& task) {
  const auto is_wanted = [&](const Entry& leaf) {
    return leaf.info.count > 0 && !bad_scans.contains(scan_of_run(leaf.info.tag));
  };
  std::vector<std::uint64_t> tags;
  for (const Entry leaf : runs.entries()) {
    const auto place = std::ranges::lower_bound(tags, leaf.info.tag);
    if (is_wanted(leaf) && (place == tags.end() || *place != leaf.info.tag))
      tags.insert(place, leaf.info.tag);
  }
  ExternalSort<RunLeaf> sort(task.scratch_folder(), leaf_sorting_bytes);
  for (const Entry leaf : runs.entries()) {
    if (!is_wanted(leaf)) continue;
    task.stop_point();
    const std::size_t rank = std::ranges::lower_bound(tags, leaf.info.tag) - tags.begin();
    sort.push({{leaf.info.key.cell, leaf.info.key.level},
               leaf.info.bounds,
               rank / fan_in,
               leaf.info.tag,
               std::uint32_t(leaf.number),
               std::uint32_t(leaf.info.count)});
  }
  SortedLeaves sorted(task.scratch_folder());
  std::uint64_t points = 0;
  std::move(sort).drain([&](RunLeaf leaf) {
    leaf.points_before = std::exchange(points, points + leaf.count);
    sorted.push_back(leaf);
  });
  sorted.push_back({{}, {}, UINT64_MAX, 0, 0, 0, points});
  return sorted;
}

}  // namespace

MergeLayer plan_merges(Engine& engine, const LeafLayer& runs, std::size_t fan_in,
                       const std::set<std::uint32_t>& bad_scans) {
  const auto plan = [&](Output<MergeLayer>& output) {
    SortedLeaves leaves = sort_leaves(runs, fan_in, bad_scans, output.task());
    MergePlanner planner(leaves, fan_in, output);
    for (std::size_t begin = 0, end = 0; begin + 1 < leaves.size(); begin = end) {
      Bounds bounds;
      for (const std::uint64_t group = leaves[begin].group; leaves[end].group == group; ++end)
        bounds.add(leaves[end].bounds);
      planner.add_group(begin, end, bounds);
    }
    planner.flush();
  };
  // It counts among the stages that store the points, but its records are no part of the format.
  return engine.run_once<MergeLayer>({.name = "merges",
                                      .options = Fingerprint::of(code_revision(), fan_in),
                                      .inputs = {runs},
                                      .lasting = true},
                                     leaf_sorting_bytes + SortedLeaves::memory_bytes + 2 * mebibyte,
                                     plan);
}

}  // namespace ashlar
