// What `info` finds. See docs/commands.md.
#pragma once

#include <filesystem>
#include <span>

#include "streaming/engine/monitor.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/options.hpp"

namespace ashlar {

/// \param inputs files, folders and stores
[[nodiscard]] Json describe_scans(std::span<const std::filesystem::path> inputs,
                                  const ReadOptions& options, Monitor& monitor);

}  // namespace ashlar
