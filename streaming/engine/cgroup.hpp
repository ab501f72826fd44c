// The limits that control groups, version 1 or 2, put on this process.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string_view>

namespace ashlar {

/// Each is the tightest among the process's own group and those of its ancestors that it can see.
struct CgroupLimits {
  std::optional<std::uint64_t> cpus;  ///< The quota, rounded up.
  std::optional<std::uint64_t> memory_bytes;
};

/// Passes over whatever is absent, unreadable or malformed.
/// \param root the folder that holds `proc` and `sys`
[[nodiscard]] CgroupLimits read_cgroup_limits(const std::filesystem::path& root);

/// The value of a whole number above zero. Nothing else is a limit: not `max`, `-1` or `0`.
[[nodiscard]] std::optional<std::uint64_t> parse_limit(std::string_view text);

}  // namespace ashlar
