#include "streaming/engine/task_runner.hpp"

#include <condition_variable>
#include <exception>
#include <mutex>
#include <utility>

namespace ashlar {

void run_within_budget(std::span<const std::size_t> memory, std::uint64_t budget, int threads,
                       int spare_threads, const std::function<void(const RunningJob&)>& job) {
  int idle = threads;
  int running = 0;
  int growing = 0;  // The jobs that wait for more memory. They go before new ones.
  std::mutex mutex;
  std::condition_variable changed;
  std::size_t next = 0;
  std::exception_ptr failure;
  std::atomic<bool> failed = false;

  const auto work = [&] {
    std::unique_lock lock(mutex);
    while (true) {
      const auto finished = [&] { return failure || next == memory.size(); };
      changed.wait(
          lock, [&] { return finished() || (idle > 0 && growing == 0 && memory[next] <= budget); });
      if (finished()) {
        // Asleep, since at OpenMP's barrier it would spin.
        changed.wait(lock, [&] { return running == 0; });
        return;
      }
      ++running;
      const std::size_t mine = next++;
      std::size_t held = memory[mine];
      budget -= held;
      --idle;
      bool counted = true;
      const auto step_aside = [&] {
        const std::lock_guard again(mutex);
        if (!std::exchange(counted, false)) return;
        budget += held;
        ++idle;
        changed.notify_all();
      };
      const auto resize = [&](std::size_t bytes) {
        std::unique_lock again(mutex);
        budget += std::exchange(held, bytes);
        ++growing;
        changed.notify_all();
        changed.wait(again, [&] { return held <= budget; });
        budget -= held;
        --growing;
        changed.notify_all();
      };
      lock.unlock();
      std::exception_ptr error;
      try {
        job({mine, failed, step_aside, resize});
      } catch (...) {
        error = std::current_exception();
      }
      lock.lock();
      if (!failure) failure = error;
      failed = bool(failure);
      budget += counted ? held : 0;
      idle += int(counted);
      --running;
      changed.notify_all();
    }
  };
#pragma omp parallel num_threads(threads + spare_threads)
  work();

  if (failure) std::rethrow_exception(failure);
}

}  // namespace ashlar
