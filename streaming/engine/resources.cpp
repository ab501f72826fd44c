#include "streaming/engine/resources.hpp"

#include <fmt/core.h>
#include <malloc.h>

#include <cstdlib>
#include <fstream>
#include <mutex>

#include "src/base/error.hpp"

#ifdef __SANITIZE_ADDRESS__
// GCC has the function, but not its header.
extern "C" std::size_t __sanitizer_get_current_allocated_bytes();
#endif

namespace ashlar {
namespace {

std::uint64_t process_status_bytes(std::string_view field) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(field)) return std::stoull(line.substr(field.size())) * 1024;
  }
  return 0;
}

Allocation with_defaults(Resources asked, const Host& host) {
  Allocation allocation = find_allocation(host);
  if (asked.threads != 0) {
    allocation.threads = asked.threads;
    allocation.threads_origin = "--threads";
  }
  if (asked.memory_bytes != 0) {
    allocation.memory_bytes = asked.memory_bytes;
    allocation.memory_origin = "--memory";
  }
  return allocation;
}

}  // namespace

Resources resolve(Resources asked, const Host& host) {
  const Allocation chosen = with_defaults(asked, host);
  if (chosen.memory_bytes >= least_memory) return {chosen.threads, chosen.memory_bytes};
  const std::string budget = format_bytes(double(chosen.memory_bytes));
  if (asked.memory_bytes != 0) {
    throw UsageError(fmt::format("a memory budget of {} is too small", budget),
                     fmt::format("give --memory {}M or more", least_memory / mebibyte));
  }
  throw UsageError(
      fmt::format("a memory budget of {} ({}) is too small", budget, chosen.memory_origin),
      fmt::format("allocate {} or more to the job", format_bytes(least_memory)));
}

std::string describe_resources(Resources asked, const Host& host) {
  const Allocation chosen = with_defaults(asked, host);
  return fmt::format("{} thread{} ({}), {} of memory ({})", chosen.threads,
                     chosen.threads == 1 ? "" : "s", chosen.threads_origin,
                     format_bytes(double(chosen.memory_bytes)), chosen.memory_origin);
}

std::uint64_t resident_bytes() {
#ifdef __SANITIZE_ADDRESS__
  // The sanitizer's shadow, and what it keeps of freed blocks, would exceed any small budget.
  return __sanitizer_get_current_allocated_bytes();
#else
  return process_status_bytes("VmRSS:");
#endif
}

std::uint64_t peak_resident_bytes() { return process_status_bytes("VmHWM:"); }

namespace {

/// What a task has freed stays with its thread, up to this much. That is no more than it once used.
constexpr int kept_bytes = 30 * mebibyte;
/// By which a heap grows.
constexpr int heap_step_bytes = mebibyte;

/// malloc_trim spares the top of a thread's heap. Only freeing a large block there shortens it, and
/// only if the thresholds allow.
void shorten_own_heap() {
  // glibc looks at the top of the heap when it gets back 64 KiB or more.
  constexpr std::size_t noticed_bytes = 128 << 10;
  static std::mutex thresholds;
  const std::lock_guard lock(thresholds);
  mallopt(M_TOP_PAD, 0);
  mallopt(M_TRIM_THRESHOLD, 0);
  void* volatile block = std::malloc(noticed_bytes);
  std::free(block);
  tune_allocator();
}

}  // namespace

void tune_allocator() {
  // Left alone, glibc raises both thresholds as it goes, until each thread can hoard 64 MiB. Much
  // lower, and every brick would pay page faults for the same few megabytes.
  mallopt(M_MMAP_THRESHOLD, 8 * mebibyte);
  mallopt(M_TOP_PAD, heap_step_bytes);
  mallopt(M_TRIM_THRESHOLD, kept_bytes);
}

void release_free_memory() {
  shorten_own_heap();
  malloc_trim(0);
}

void release_free_memory_of_threads(int threads) {
#pragma omp parallel num_threads(threads)
  shorten_own_heap();
  malloc_trim(0);
}

}  // namespace ashlar
