#include "streaming/engine/resources.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <omp.h>
#include <unistd.h>

#include <algorithm>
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

}  // namespace

Resources resolve(Resources asked) {
  if (asked.threads == 0) asked.threads = omp_get_num_procs();
  if (asked.memory_bytes == 0) {
    asked.memory_bytes = std::uint64_t(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE) / 2;
  }
  if (asked.memory_bytes < least_memory) {
    throw UsageError(
        fmt::format("a memory budget of {} is too small", format_bytes(double(asked.memory_bytes))),
        fmt::format("give --memory {}M or more", least_memory / mebibyte));
  }
  return asked;
}

std::uint64_t resident_bytes() { return process_status_bytes("VmRSS:"); }

std::uint64_t peak_resident_bytes() { return process_status_bytes("VmHWM:"); }

void tune_allocator() {
  // Left alone, glibc raises both thresholds as it goes, until each thread can hoard 64 MiB. Much
  // lower, and every brick would pay page faults for the same few megabytes.
  mallopt(M_MMAP_THRESHOLD, 4 * mebibyte);
  mallopt(M_TRIM_THRESHOLD, 8 * mebibyte);
}

void release_free_memory() { malloc_trim(0); }

}  // namespace ashlar
