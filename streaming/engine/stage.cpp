#include "streaming/engine/stage.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

namespace ashlar {

/// A wave for some thousands of cores. More would only be more files, and a longer seal.
constexpr std::size_t ample_tasks = 4096;

TaskOutput::TaskOutput(const StageFolder& folder, std::size_t task,
                       std::function<void()> stop_point, bool packs)
    : folder_(folder),
      task_(task),
      checkpoints_(folder.count_checkpoints(task)),
      stop_point_(std::move(stop_point)),
      packs_(packs) {}

ShardWriter& TaskOutput::shard() {
  if (!shard_) shard_.emplace(folder_.task_shard(task_), folder_.sync());
  if (packs_) shard_->pack();
  return *shard_;
}

void TaskOutput::checkpoint() {
  tally(records_total, double(shard().records()));
  shard().commit_as(folder_.checkpoint_shard(task_, checkpoints_++));
  shard_.reset();
}

void TaskOutput::close() {
  if (checkpoints_ > 0) tally(checkpoints_total, double(checkpoints_));
  tally(tasks_total, 1);
  tally(records_total, double(shard().records()));
  shard().close();
}

std::size_t items_per_task(std::size_t items, std::size_t grain) {
  // So that a kill loses seconds.
  constexpr std::size_t most_items = 512;
  return std::clamp(items / ample_tasks, grain, std::max(grain, most_items));
}

std::vector<JobRange> split_by_load(std::size_t items,
                                    const std::function<double(std::size_t)>& load,
                                    std::size_t grain, std::size_t few_tasks) {
  double total = 0;
  for (std::size_t i = 0; i < items; ++i) total += load(i);
  double count = std::ceil(total / double(items_per_task(std::size_t(total), grain)));
  // The more tasks are wanted, the shorter they may be.
  const auto few = double(few_tasks);
  const double grains = total / double(grain);
  // The wait for the longest task falls with their number, and the seal grows with it. The sum is
  // least at a number that goes with the root of the work.
  constexpr double node_cores = 16;
  const double balanced =
      std::max(std::min(few, node_cores), std::floor(few / 5 * std::sqrt(grains)));
  count = std::max(
      count, std::min({balanced, double(ample_tasks), std::ceil(2 * std::sqrt(few) * grains)}));
  // A stage ends with its last task, and the other cores wait. So the last few grow shorter, as
  // long as they stay long beside their commit.
  const double usual = total / count;
  const double shortest = std::min(usual, double(grain) / 6);
  const double last_tasks = std::max(3.0, few / 4);
  const auto next_load = [&](double passed) {
    return std::clamp((total - passed) / last_tasks, shortest, usual);
  };
  // A job that outweighs a usual task has one of its own, which starts before the others.
  std::vector<JobRange> heavy, others;
  double passed = 0, due = next_load(0);
  for (std::size_t begin = 0, i = 0; i < items; ++i) {
    if (load(i) > 1.5 * usual) {
      if (begin < i) others.push_back({begin, i});
      heavy.push_back({i, i + 1});
      due = passed += load(i);
    } else if ((passed += load(i)) >= due || i + 1 == items) {
      others.push_back({begin, i + 1});
    } else {
      continue;
    }
    begin = i + 1;
    due = std::max(due + next_load(passed), passed);
  }
  std::ranges::stable_sort(heavy, {}, [&](const JobRange& one) { return -load(one.begin); });
  heavy.insert(heavy.end(), others.begin(), others.end());
  return heavy;
}

std::vector<Task> split_into_tasks(std::size_t items, std::size_t grain,
                                   const std::function<std::size_t(std::size_t)>& memory,
                                   const std::function<void(std::size_t, TaskOutput&)>& job) {
  const auto shared_job = std::make_shared<std::function<void(std::size_t, TaskOutput&)>>(job);
  const std::size_t step = items_per_task(items, grain);
  std::vector<Task> tasks((items + step - 1) / step);
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    const std::size_t begin = items * task / tasks.size();
    const std::size_t end = items * (task + 1) / tasks.size();
    for (std::size_t i = begin; i < end; ++i)
      tasks[task].memory_bytes = std::max(tasks[task].memory_bytes, memory(i));
    tasks[task].scope = Fingerprint::of(begin, end);
    tasks[task].run = [shared_job, begin, end](TaskOutput& output) {
      for (std::size_t i = begin; i < end; ++i) {
        output.stop_point();
        (*shared_job)(i, output);
      }
    };
  }
  return tasks;
}

}  // namespace ashlar
