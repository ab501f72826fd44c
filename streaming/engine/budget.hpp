// How a memory budget is divided between the process and its tasks.
#pragma once

#include <cstdint>

#include "storage/index_table.hpp"
#include "storage/shard.hpp"
#include "streaming/engine/resources.hpp"

namespace ashlar {

/// What the process is taken to hold besides its tasks, even if it holds less: its code, PROJ's
/// tables, and the gaps in its heap. A process that has run every stage holds more than
/// one that resumes at the last, so both are judged as the first.
inline constexpr std::uint64_t standing_bytes = 38 * mebibyte;
/// The same while the points are stored, which comes before all else.
inline constexpr std::uint64_t standing_bytes_at_first = 32 * mebibyte;

/// A task's shard buffer, stack and HDF5 state.
inline constexpr std::uint64_t task_overhead = ShardWriter::memory_bytes + mebibyte;
/// The free memory that a thread may keep.
inline constexpr std::uint64_t thread_overhead = 8 * mebibyte;
/// Only a thread that waits keeps that much. One that runs the largest task is using it.
inline constexpr std::uint64_t busy_thread_credit = thread_overhead / 2;
/// The seal of a stage of several tasks is a shard too, and reads the index of each of theirs.
inline constexpr std::uint64_t seal_bytes = task_overhead + IndexTable::most_cached_bytes;

/// What a stage takes, on one thread, whose largest task states so many bytes.
[[nodiscard]] constexpr std::uint64_t stage_bytes(std::uint64_t task, bool several_tasks = true) {
  return task + task_overhead + thread_overhead - busy_thread_credit +
         (several_tasks ? seal_bytes : 0);
}

/// The most that a task should state if its stage is free to split the work otherwise.
inline constexpr std::uint64_t largest_task_bytes = 72 * mebibyte;
static_assert(standing_bytes + stage_bytes(largest_task_bytes) <= least_memory);

}  // namespace ashlar
