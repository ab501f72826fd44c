#include "streaming/engine/resources.hpp"

#include <fmt/core.h>
#include <malloc.h>

#include <array>
#include <cstdlib>
#include <fstream>

#include "src/base/error.hpp"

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

std::uint64_t resident_bytes() { return process_status_bytes("VmRSS:"); }

std::uint64_t peak_resident_bytes() { return process_status_bytes("VmHWM:"); }

/// What a task has freed stays with it, up to this much. That is no more than it once used.
constexpr std::size_t kept_bytes = 30 * mebibyte;

void tune_allocator() {
  // Left alone, glibc raises both thresholds as it goes, until each thread can hoard 64 MiB. Much
  // lower, and every brick would pay page faults for the same few megabytes.
  mallopt(M_MMAP_THRESHOLD, 8 * mebibyte);
  mallopt(M_TOP_PAD, mebibyte);
  mallopt(M_TRIM_THRESHOLD, kept_bytes);
}

void release_free_memory() {
  // malloc_trim spares the top of a thread's heap. Freeing more than the threshold there does not.
  std::array<void* volatile, 9> untouched{};
  for (void* volatile& block : untouched) block = std::malloc(kept_bytes / 8);
  for (void* block : untouched) std::free(block);
  malloc_trim(0);
}

}  // namespace ashlar
