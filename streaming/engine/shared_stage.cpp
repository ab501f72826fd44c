#include "streaming/engine/shared_stage.hpp"

#include <algorithm>
#include <cmath>

#include "src/base/file.hpp"

namespace ashlar {
namespace {

/// Most tasks end sooner, so that nobody need ask whether their workers live.
constexpr double least_doubted_seconds = 0.25;
/// A straggler has taken this long, and so many times the longest task that ran here. Each further
/// copy waits twice as long, so a task that is just long gets few.
constexpr double least_overdue_seconds = 4, overdue_factor = 3;

}  // namespace

SharedStage::SharedStage(Crew& crew, StageFolder folder, std::size_t tasks)
    : crew_(crew), folder_(std::move(folder)), rank_(crew.rank()), done_(tasks) {}

void SharedStage::look() {
  const std::vector<std::filesystem::path> files = list_folder(folder_.path());
  bool closed = files.empty();
  for (const std::filesystem::path& file : files) {
    closed = closed || file.filename() == seal_name;
    if (const auto task = StageFolder::task_of(file); task && *task < done_.size())
      done_[*task] = true;
  }
  if (closed) done_.assign(done_.size(), true);
  for (const auto& [task, round] : last_rounds(files)) {
    if (!held_.contains(task) || held_[task].round < round) held_[task] = {round};
  }
}

bool SharedStage::is_overdue(std::size_t task, const Held& held) const {
  const double seconds = held.since_seen.seconds();
  // One worker, and the leader, watch each task; else all would read every claim.
  if (seconds < least_doubted_seconds ||
      !(crew_.leads() || (task + held.round + 1) % rank_.second == rank_.first ||
        seconds > 2 * least_overdue_seconds))
    return false;
  const double patience = std::max(least_overdue_seconds, overdue_factor * longest_seconds_);
  return seconds > std::ldexp(patience, held.round) ||
         crew_.forsaken(folder_.path(), {task, held.round}, seconds);
}

std::vector<std::size_t> SharedStage::candidates() {
  look();
  const auto [own, workers] = rank_;
  std::vector<std::size_t> tasks;
  for (std::size_t step = 0; step < workers; ++step) {
    const std::size_t before = tasks.size();
    for (std::size_t task = (own + step) % workers; task < done_.size(); task += workers) {
      if (done_[task]) continue;
      const auto held = held_.find(task);
      if (held == held_.end() || (held->second.open = is_overdue(task, held->second)))
        tasks.push_back(task);
    }
    if (step > 0) std::reverse(tasks.begin() + std::ptrdiff_t(before), tasks.end());
  }
  return tasks;
}

std::size_t SharedStage::count_done() const { return std::ranges::count(done_, true); }

bool SharedStage::claim(std::size_t task) {
  const std::lock_guard lock(mutex_);
  const auto held = held_.find(task);
  if (done_[task] || (held != held_.end() && !held->second.open)) return false;
  const int round = held == held_.end() ? 0 : held->second.round + 1;
  held_[task] = {round};
  if (Claim{task, round}.take(folder_.path(), crew_.roster().own_name())) {
    if (!overtaken(task)) return true;
    // Sealing has cleared the claims, and this one would be left behind.
    if (folder_.sealed()) Claim{task, round}.erase(folder_.path());
  }
  look();
  return false;
}

void SharedStage::note_run(double seconds) {
  const std::lock_guard lock(mutex_);
  longest_seconds_ = std::max(longest_seconds_, seconds);
  crew_.note_work();
}

bool SharedStage::overtaken(std::size_t task) const {
  refresh_folder(folder_.path());
  return std::filesystem::exists(folder_.task_shard(task)) || folder_.sealed();
}

}  // namespace ashlar
