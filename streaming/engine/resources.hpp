// The threads and memory that a run may use, and what it does use.
#pragma once

#include <cstdint>
#include <string>

#include "src/base/byte_size.hpp"
#include "streaming/engine/allocation.hpp"

namespace ashlar {

inline constexpr std::uint64_t least_memory = 128 * mebibyte;

struct Resources {
  int threads = 0;                 ///< 0: from the allocation.
  std::uint64_t memory_bytes = 0;  ///< Peak resident memory, mapped pages included. 0: likewise.
};

/// Fills in what is 0. \throws UsageError if the memory is under `least_memory`
[[nodiscard]] Resources resolve(Resources asked, const Host& host = this_host());

/// One line for the log: what resolve() makes of `asked`, and where each figure comes from.
[[nodiscard]] std::string describe_resources(Resources asked, const Host& host = this_host());

[[nodiscard]] std::uint64_t resident_bytes();
[[nodiscard]] std::uint64_t peak_resident_bytes();

/// Makes the allocator hand large blocks straight back, which the budget relies on.
void tune_allocator();
/// Gives freed memory back to the system, but for what other threads keep at the top of their
/// heaps.
void release_free_memory();
/// That too, for OpenMP's threads. \pre none of them is at work
void release_free_memory_of_threads(int threads);

}  // namespace ashlar
