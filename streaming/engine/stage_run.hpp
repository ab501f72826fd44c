// Private to the engine.
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "storage/record_cache.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/engine/shared_stage.hpp"

namespace ashlar {

struct Engine::StageRun {
  const StageFolder& folder;
  const std::vector<Task>& tasks;
  Progress progress;
  Seal* seal = nullptr;  ///< If this process is to write one.
  StageTimes times = {};

  std::function<void(std::size_t)> on_done_up_to = {};
  std::size_t told_up_to = 0;
  RecordCache* cache = nullptr;
  SharedStage* shared = nullptr;
  std::size_t reused = progress.done;
  Stopwatch stopwatch = {};
  std::uint64_t ample_bytes = 0;  ///< Would let every thread run.
  bool has_spare_threads = false;
  double task_seconds = 0, commit_seconds = 0;
  std::uint64_t room = 0;  ///< For the tasks that now run.
  /// The bytes of those that turned out to need more. They are this process's to run afterwards.
  std::map<std::size_t, std::size_t> oversize = {};
  std::mutex counting = {}, sealing = {}, measuring = {};
};

}  // namespace ashlar
