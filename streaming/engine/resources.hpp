// The threads and memory that a run may use, and what it does use.
#pragma once

#include <cstdint>

#include "src/base/byte_size.hpp"

namespace ashlar {

inline constexpr std::uint64_t least_memory = 128 * mebibyte;

struct Resources {
  int threads = 0;                 ///< 0: from the allocation.
  std::uint64_t memory_bytes = 0;  ///< Peak resident memory, mapped pages included. 0: likewise.
};

/// Fills in what is 0. \throws UsageError if the memory is under `least_memory`
[[nodiscard]] Resources resolve(Resources asked);

[[nodiscard]] std::uint64_t resident_bytes();
[[nodiscard]] std::uint64_t peak_resident_bytes();

/// Makes the allocator hand large blocks straight back, which the budget relies on.
void tune_allocator();
void release_free_memory();

}  // namespace ashlar
