// A text table of GPS time, x, y and z.
#pragma once

#include <filesystem>
#include <memory>

#include "src/points/trajectory.hpp"

namespace ashlar {

/// A long one is thinned evenly, to stay within `trajectory_bytes`. The one read last is kept,
/// since every slice of every scan asks for it. \throws InputError with file, line, cause and
/// remedy
[[nodiscard]] std::shared_ptr<const Trajectory> read_trajectory(const std::filesystem::path& path);

inline constexpr std::size_t trajectory_bytes = 8 << 20;

}  // namespace ashlar
