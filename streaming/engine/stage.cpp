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
  shard().commit_as(folder_.checkpoint_shard(task_, checkpoints_++));
  shard_.reset();
}

void TaskOutput::close() {
  if (checkpoints_ > 0) tally(checkpoints_total, double(checkpoints_));
  tally(tasks_total, 1);
  shard().close();
}

std::size_t items_per_task(std::size_t items, std::size_t grain) {
  // So that a kill loses seconds.
  constexpr std::size_t most_items = 512;
  return std::clamp(items / ample_tasks, grain, std::max(grain, most_items));
}

namespace {

/// A plan looks at no more jobs than this, so that its time does not grow with the input.
constexpr std::size_t most_weighed_jobs = 8192, most_measured_jobs = 1024;

std::vector<std::size_t> task_ends(std::size_t items, std::size_t grain, const Loads& given) {
  std::vector<std::size_t> ends;
  if (!given.of) {
    const std::size_t step = items_per_task(items, grain);
    const std::size_t count = (items + step - 1) / step;
    for (std::size_t task = 1; task <= count; ++task) ends.push_back(items * task / count);
    return ends;
  }
  std::vector<float> loads(items);
  double total = 0;
  const std::size_t stride = items / most_weighed_jobs + 1;
  for (std::size_t i = 0; i < items; ++i)
    total += loads[i] = i % stride == 0 ? float(given.of(i)) : loads[i - 1];
  if (stride > 1) {
    // A light job that was drawn by chance must not make a long task of those that it stands for.
    const auto least = float(total / double(items) / 2);
    total = 0;
    for (float& load : loads) total += load = std::max(load, least);
  }
  double count = std::ceil(total / double(items_per_task(std::size_t(total), grain)));
  // The more tasks are wanted, the shorter they may be.
  const auto few = double(given.few_tasks);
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
  const auto next_load = [&](double passed) {
    return std::clamp((total - passed) / 3, shortest, usual);
  };
  double passed = 0, due = next_load(0);
  for (std::size_t i = 0; i < items; ++i) {
    if ((passed += loads[i]) < due && i + 1 < items) continue;
    ends.push_back(i + 1);
    due = std::max(due + next_load(passed), passed);
  }
  return ends;
}

}  // namespace

std::vector<Task> split_into_tasks(std::size_t items, std::size_t grain,
                                   const std::function<std::size_t(std::size_t)>& memory,
                                   const std::function<void(std::size_t, TaskOutput&)>& job,
                                   const Loads& loads) {
  const std::vector<std::size_t> ends = task_ends(items, grain, loads);
  const auto shared_job = std::make_shared<std::function<void(std::size_t, TaskOutput&)>>(job);
  std::vector<Task> tasks(ends.size());
  const auto most_memory = [memory](std::size_t begin, std::size_t end, std::size_t stride) {
    std::size_t most = 0;
    for (std::size_t i = begin; i < end; i += stride) most = std::max(most, memory(i));
    return most;
  };
  const auto shared_memory = std::make_shared<decltype(most_memory)>(most_memory);
  const bool late = loads.measured_late && items > most_measured_jobs;
  const std::size_t usual = late ? most_memory(0, items, 4 * items / most_measured_jobs) : 0;
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    const std::size_t begin = task == 0 ? 0 : ends[task - 1];
    const std::size_t end = ends[task];
    tasks[task].memory_bytes = late ? usual : most_memory(begin, end, 1);
    if (late)
      tasks[task].measure = [shared_memory, begin, end] { return (*shared_memory)(begin, end, 1); };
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
