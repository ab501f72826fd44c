// What `info` and `check` find. See docs/commands.md.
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

/// \param job gives the scans to measure against, how to read them, and the memory
/// \param scratch empty for the mesh's own folder
[[nodiscard]] Json describe_mesh(const std::filesystem::path& file, const ReconstructOptions& job,
                                 const std::filesystem::path& scratch = {});

}  // namespace ashlar
