#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>

namespace ashlar {

/// Runs jobs on OpenMP threads, starting them in order and only while the memory of those running
/// adds up to at most `budget`. After a failure no more start, the flag given to
/// the running jobs is raised, and the first failure is rethrown.
/// \pre no job needs more than the budget
void run_within_budget(std::span<const std::size_t> memory, std::uint64_t budget, int threads,
                       const std::function<void(std::size_t, const std::atomic<bool>&)>& job);

}  // namespace ashlar
