#include "streaming/engine/stage.hpp"

#include <algorithm>
#include <memory>

namespace ashlar {

TaskOutput::TaskOutput(const StageFolder& folder, std::size_t task,
                       std::function<void()> stop_point)
    : folder_(folder),
      task_(task),
      checkpoints_(folder.count_checkpoints(task)),
      stop_point_(std::move(stop_point)) {}

ShardWriter& TaskOutput::shard() {
  if (!shard_) shard_.emplace(folder_.task_shard(task_));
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
  // A wave for some thousands of cores. More would only be more files, and a longer seal.
  constexpr std::size_t ample_tasks = 4096;
  // So that a kill loses seconds.
  constexpr std::size_t most_items = 512;
  return std::clamp(items / ample_tasks, grain, std::max(grain, most_items));
}

std::vector<Task> split_into_tasks(std::size_t items, std::size_t grain,
                                   const std::function<std::size_t(std::size_t)>& memory,
                                   const std::function<void(std::size_t, TaskOutput&)>& job) {
  const std::size_t step = items_per_task(items, grain);
  const std::size_t count = (items + step - 1) / step;
  const auto shared_job = std::make_shared<std::function<void(std::size_t, TaskOutput&)>>(job);
  std::vector<Task> tasks(count);
  for (std::size_t task = 0; task < count; ++task) {
    const std::size_t begin = items * task / count;
    const std::size_t end = items * (task + 1) / count;
    for (std::size_t i = begin; i < end; ++i) {
      tasks[task].memory_bytes = std::max(tasks[task].memory_bytes, memory(i));
    }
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
