#include "streaming/engine/task_runner.hpp"

#include <condition_variable>
#include <exception>
#include <mutex>

namespace ashlar {

void run_within_budget(std::span<const std::size_t> memory, std::uint64_t budget, int threads,
                       const std::function<void(std::size_t, const std::atomic<bool>&)>& job) {
  std::mutex mutex;
  std::condition_variable changed;
  std::size_t next = 0;
  std::exception_ptr failure;
  std::atomic<bool> failed = false;

  const auto work = [&] {
    std::unique_lock lock(mutex);
    while (true) {
      const auto finished = [&] { return failure || next == memory.size(); };
      changed.wait(lock, [&] { return finished() || memory[next] <= budget; });
      if (finished()) return;
      const std::size_t mine = next++;
      budget -= memory[mine];
      lock.unlock();
      std::exception_ptr error;
      try {
        job(mine, failed);
      } catch (...) {
        error = std::current_exception();
      }
      lock.lock();
      if (!failure) failure = error;
      failed = bool(failure);
      budget += memory[mine];
      changed.notify_all();
    }
  };
#pragma omp parallel num_threads(threads)
  work();

  if (failure) std::rethrow_exception(failure);
}

}  // namespace ashlar
