// The share of its machine that this process was given, which is what a run uses by default.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>

namespace ashlar {

/// Everything that the allocation is read from.
struct Host {
  std::filesystem::path root = "/";  ///< Holds `proc` and `sys`.
  std::map<std::string, std::string, std::less<>> environment;
  int affinity_cpus = 1;
  std::uint64_t physical_bytes = 0;
  std::optional<std::uint64_t> address_space_bytes;
  int machine_cpus = 0;  ///< Whatever the mask; 0 if unknown.
};

[[nodiscard]] Host this_host();

/// The origins say, for the log, which limit was the tightest.
struct Allocation {
  int threads = 1;
  std::string threads_origin;
  std::uint64_t memory_bytes = 0;  ///< A budget: the margin is already taken off.
  std::string memory_origin;
};

/// The budget is under `least_memory` only if a limit, or half of the physical memory, is.
[[nodiscard]] Allocation find_allocation(const Host& host);

}  // namespace ashlar
