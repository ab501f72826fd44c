#include "streaming/engine/agenda.hpp"

#include <algorithm>
#include <memory>
#include <numeric>

#include "streaming/engine/reuse.hpp"

namespace ashlar {
namespace {

/// A share takes some 10 ms. One node has the threads for the fewest, and need not ask the others.
constexpr std::size_t records_per_share = 4096, least_shares = 16, most_shares = 256;
/// A share is written as sorted runs of at most so many bricks, in pages.
constexpr std::size_t run_bricks = 1 << 16, page_bricks = 256;
/// In all shares: a few for each task of a large stage, and more where the work is heavy.
constexpr double least_marks = 16384, most_marks = 4 * least_marks;
/// The memory of a longer list is measured by its tasks. The plan looks at a few, for what is
/// usual.
constexpr std::size_t most_measured_bricks = 1024, sampled_bricks = 64;

/// A stretch of a run.
struct Mark {
  ListedBrick first, last;  ///< The first has the load of all.
  std::uint64_t begin = 0, end = 0;
};

/// Its cell is a page's number, a run's, and a share's. The page before the first has the marks.
struct ListRecord {
  Array<ListedBrick> bricks = {};
  Array<Mark> marks = {};
  ASHLAR_FIELDS(bricks, marks)
};
using ListLayer = Layer<ListRecord>;
constexpr std::int64_t marks_page = -1;

Brick brick_of(const ListedBrick& listed, int edge) { return {listed.at, edge, listed.level}; }

/// Work goes by a brick's area.
std::size_t grain_of(const BrickWork& work) {
  const std::size_t ratio = largest_brick / work.lattice.brick_edge;
  return work.grain * ratio * ratio;
}

/// \return the load of all
double weigh(std::span<ListedBrick> bricks, const BrickWork& work) {
  const int edge = work.lattice.brick_edge;
  // Of a brick that a surface crosses, and of one that has next to nothing.
  const double full_items = 1.5 * edge * edge;
  constexpr double least_load = 0.08;
  double total = 0;
  for (ListedBrick& brick : bricks) {
    total += brick.load =
        work.items ? float(least_load + double(work.items(brick_of(brick, edge))) / full_items) : 1;
  }
  return total;
}

void write_run(std::span<ListedBrick> bricks, const BrickWork& work, Vec3l cell, double shares,
               Output<ListLayer>& output) {
  if (bricks.empty()) return;
  const double total = weigh(bricks, work);
  const double step = std::clamp(double(grain_of(work)) / 4, total * shares / most_marks,
                                 total * shares / least_marks);
  std::vector<Mark> marks;
  for (std::size_t i = 0; i < bricks.size(); ++i) {
    if (marks.empty() || marks.back().first.load + bricks[i].load > step) {
      marks.push_back({bricks[i], bricks[i], i, i + 1});
    } else {
      marks.back().first.load += bricks[i].load;
      marks.back().last = bricks[i];
      ++marks.back().end;
    }
  }
  output.add({{{marks_page, cell.y, cell.z}}, marks.size(), 0, {}}, Array<ListedBrick>(), marks);
  for (std::size_t first = 0; first < bricks.size(); first += page_bricks, ++cell.x) {
    const auto page = bricks.subspan(first, std::min(page_bricks, bricks.size() - first));
    output.add({{cell}, page.size(), 0, {}}, page);
  }
}

void list_share(const BrickWork& work, std::size_t share, std::size_t shares,
                Output<ListLayer>& output) {
  std::int64_t runs = 0;
  const auto write = [&](std::span<ListedBrick> bricks) {
    output.stop_point();
    write_run(bricks, work, {0, runs++, std::int64_t(share)}, double(shares), output);
  };
  const auto make_room = [&](std::vector<ListedBrick>& bricks) {
    bricks.reserve(run_bricks);
    if (bricks.size() < run_bricks / 2) return;
    write(bricks);
    bricks.clear();
  };
  BrickSet set(work.lattice, make_room, share, shares);
  work.list(set);
  std::vector<ListedBrick> rest = set.take();
  write(rest);
}

/// The bricks of a stage, of which it holds only the steps at which a task may begin.
class BrickList {
 public:
  /// Each brick is a step.
  explicit BrickList(std::vector<ListedBrick> all) : steps_(std::move(all)) {}

  explicit BrickList(const ListLayer& layer) : layer_(layer) {
    for (const Entry entry : layer.entries()) {
      if (entry.info.key.cell.x != marks_page) continue;
      const auto record = layer.read(entry);
      runs_.push_back({entry.number + 1, {record.marks.begin(), record.marks.end()}});
      for (const Mark& mark : record.marks) steps_.push_back(mark.first);
    }
    std::stable_sort(steps_.begin(), steps_.end());
  }

  [[nodiscard]] std::span<const ListedBrick> steps() const { return steps_; }
  [[nodiscard]] bool is_short() const { return !layer_ && steps_.size() <= most_measured_bricks; }

  /// From one step up to another.
  [[nodiscard]] std::vector<ListedBrick> between(std::size_t begin, std::size_t end) const {
    if (!layer_) return {steps_.data() + begin, steps_.data() + end};
    const auto is_early = [&](const ListedBrick& brick) { return brick < steps_[begin]; };
    const auto is_late = [&](const ListedBrick& brick) {
      return end < steps_.size() && !(brick < steps_[end]);
    };
    std::vector<ListedBrick> bricks;
    for (const auto& [first_page, marks] : runs_) {
      const auto first = std::ranges::partition_point(marks, is_early, &Mark::last);
      const auto last =
          std::ranges::partition_point(first, marks.end(), std::not_fn(is_late), &Mark::first);
      if (first == last) continue;
      for (std::size_t page = first->begin / page_bricks; page * page_bricks < last[-1].end;
           ++page) {
        const auto record = layer_->read(layer_->entries()[first_page + page]);
        std::ranges::copy_if(
            record.bricks, std::back_inserter(bricks),
            [&](const ListedBrick& one) { return !is_early(one) && !is_late(one); });
      }
    }
    put_in_order(bricks);
    return bricks;
  }

 private:
  struct Run {
    std::size_t first_page;  ///< The number of its record.
    std::vector<Mark> marks;
  };
  std::optional<ListLayer> layer_;
  std::vector<Run> runs_;
  std::vector<ListedBrick> steps_;
};

BrickList list_all(const Engine& engine, const BrickWork& work) {
  BrickSet set(work.lattice, [&](std::vector<ListedBrick>& bricks) {
    const std::size_t room = bricks.size() * 3 / 2 + 4096;
    if (room <= bricks.capacity()) return;
    engine.charge(room * sizeof(ListedBrick));
    bricks.reserve(room);
  });
  work.list(set);
  std::vector<ListedBrick> bricks = set.take();
  weigh(bricks, work);
  return BrickList(std::move(bricks));
}

}  // namespace

Agenda::Agenda(Engine& engine, const Stage& stage, BrickWork work)
    : engine_(engine), work_(std::move(work)) {
  if (engine.has_finished(stage)) return;
  BrickSet trial(work_.lattice);
  work_.list(trial);
  std::size_t records = 0;
  for (const AnyLayer& source : trial.sources()) records += source.records();
  if (records <= most_own_records) return;
  const std::size_t shares = std::clamp(records / records_per_share, least_shares, most_shares);
  listed_ = engine.run({"list", Fingerprint::of(stage_id(stage)), stage.inputs}, [&] {
    return tasks_over<ListLayer>(
        shares, 1, [](std::size_t) { return 3 * run_bricks * sizeof(ListedBrick); },
        [&](std::size_t share, auto& output) { list_share(work_, share, shares, output); });
  });
}

std::vector<Task> Agenda::tasks(const std::function<std::size_t(const Brick&)>& memory,
                                const std::function<void(const Brick&, TaskOutput&)>& job) const {
  struct Shared {
    BrickList list;
    int edge;
    std::function<std::size_t(const Brick&)> memory;
    std::function<void(const Brick&, TaskOutput&)> job;

    [[nodiscard]] std::size_t most_memory(std::span<const ListedBrick> bricks,
                                          std::size_t stride = 1) const {
      std::size_t most = 0;
      for (std::size_t i = 0; i < bricks.size(); i += stride)
        most = std::max(most, memory(brick_of(bricks[i], edge)));
      return most;
    }
  };
  const auto shared = std::make_shared<const Shared>(
      Shared{listed_ ? BrickList(ListLayer(*listed_)) : list_all(engine_, work_),
             work_.lattice.brick_edge, memory, job});
  const std::span<const ListedBrick> steps = shared->list.steps();
  const bool late = !shared->list.is_short();
  const std::size_t usual =
      late ? shared->most_memory(steps, steps.size() / sampled_bricks + 1) : 0;
  std::vector<Task> tasks;
  for (const auto [begin, end] : split_by_load(
           steps.size(), [&](std::size_t i) { return steps[i].load; }, grain_of(work_),
           engine_.few_tasks())) {
    const auto run = [shared, begin = begin, end = end](TaskOutput& output) {
      for (const ListedBrick& brick : shared->list.between(begin, end)) {
        output.stop_point();
        shared->job(brick_of(brick, shared->edge), output);
      }
    };
    const auto measure = [shared, begin = begin, end = end] {
      return shared->most_memory(shared->list.between(begin, end));
    };
    Task& task =
        tasks.emplace_back(Task{late ? usual : measure(), run, Fingerprint::of(begin, end)});
    if (late) task.measure = measure;
  }
  return tasks;
}

}  // namespace ashlar
