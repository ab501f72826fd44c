#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>

namespace ashlar {

struct RunningJob {
  std::size_t number;
  const std::atomic<bool>& another_failed;
  /// Gives up its memory and its processor, when all that is left is to wait for the disk.
  std::function<void()> step_aside;
  /// Waits until it can have so much memory in place of what it was started with. \pre that fits
  std::function<void(std::size_t)> resize;
};

/// Starts jobs in order, while a thread is free and their memory fits, and rethrows the first
/// failure. \param spare_threads take the place of those that step aside \pre every job fits on its
/// own
void run_within_budget(std::span<const std::size_t> memory, std::uint64_t budget, int threads,
                       int spare_threads, const std::function<void(const RunningJob&)>& job);

}  // namespace ashlar
