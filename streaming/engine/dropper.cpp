#include "streaming/engine/dropper.hpp"

#include <exception>
#include <filesystem>
#include <future>
#include <memory>
#include <vector>

#include "src/base/file.hpp"
#include "streaming/engine/task_runner.hpp"

namespace ashlar {

void Dropper::spare(const StageFolder& stage) { write_text_file(stage.path() / spared_mark, ""); }

std::shared_ptr<SharedResult> Dropper::hold(const StageFolder& stage) {
  std::weak_ptr<SharedResult>& held = held_[stage.path()];
  if (std::shared_ptr<SharedResult> shared = held.lock()) return shared;
  const auto release = [released = released_, folder = stage.path()](const SharedResult* last) {
    const std::unique_ptr<const SharedResult> owned(last);
    if (last->kept || std::uncaught_exceptions() > 0) return;
    const std::lock_guard lock(released->mutex);
    released->folders.insert(folder);
  };
  const std::lock_guard lock(released_->mutex);
  released_->folders.erase(stage.path());
  std::shared_ptr<SharedResult> shared(new SharedResult, release);
  held = shared;
  return shared;
}

void Dropper::drop_released(Sync sync, bool spared_too) {
  std::vector<StageFolder> folders;
  const std::lock_guard lock(released_->mutex);
  std::erase_if(released_->folders, [&](const std::filesystem::path& path) {
    std::error_code ignored;
    if (spared_too) std::filesystem::remove(path / spared_mark, ignored);
    if (std::filesystem::exists(path / spared_mark, ignored)) return false;
    constexpr std::uint64_t small_bytes = 512 << 10;
    if (leaves_small_ && StageFolder(path).bytes(small_bytes) < small_bytes) return true;
    // It may have been reopened since, for a repair.
    if (const StageFolder folder(path, sync == Sync::later ? sync : Sync::before_naming);
        folder.sealed() && folder.drop())
      folders.push_back(folder);
    return true;
  });
  if (folders.empty()) return;
  dropped_.insert(dropped_.end(), folders.begin(), folders.end());
  // Deleting gigabytes takes seconds, during which the next stages can run.
  in_background([folders] {
    for (const StageFolder& folder : folders) folder.remove_dropped();
  });
}

void Dropper::tidy(const StageFolder& stage, std::set<std::string> needed, std::size_t tasks) {
  // So many are deleted in the time that it takes to start a thread.
  constexpr std::size_t few_tasks = 16;
  if (tasks <= few_tasks) return stage.remove_all_but(needed);
  in_background([stage, needed = std::move(needed)] { stage.remove_all_but(needed); });
}

void Dropper::in_background(std::function<void()> deletion) {
  deleting_ = std::async(std::launch::async, [deletion = std::move(deletion),
                                              earlier = std::move(deleting_)]() mutable {
    if (earlier.valid()) earlier.get();
    deletion();
  });
}

void Dropper::finish(int threads, Sync sync, bool spared_too) {
  drop_released(sync, spared_too);
  if (!deleting_.valid()) return;
  // All go through the same files, and each file is deleted by whichever comes to it first.
  run_within_budget(std::vector<std::size_t>(threads), 0, threads, 0, [&](const RunningJob&) {
    for (const StageFolder& folder : dropped_) folder.remove_dropped();
  });
  dropped_.clear();
  deleting_.get();
}

}  // namespace ashlar
