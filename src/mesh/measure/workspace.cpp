#include "src/mesh/measure/workspace.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "src/base/error.hpp"

namespace ashlar {

Workspace plan_workspace(std::uint64_t memory_bytes, std::filesystem::path folder) {
  constexpr std::uint64_t megabyte = 1 << 20;
  // In decimal megabytes, so that 96M passes whichever way it was read.
  if (memory_bytes < 96'000'000) {
    throw UsageError(
        fmt::format("a mesh cannot be measured in {} MB of memory", memory_bytes / megabyte),
        "give --memory 96M or more");
  }
  // Of the 71 MB or more that remain, the point sample and a block of vertices take 20 while the
  // links are read; the sample and the buffers take as much while components are counted.
  const std::uint64_t usable = std::min(memory_bytes, 16'384 * megabyte) - 20 * megabyte;
  return {.folder = std::move(folder),
          .link_corners = usable / 3 / 8,
          .most_valence = usable / 4 / 52,
          .component_vertices = usable / 2 / 8,
          // Larger pages spare the disk its seeks, once the files outgrow its cache.
          .buffer_bytes = std::clamp<std::uint64_t>(usable / 8, 8 * megabyte, 64 * megabyte)};
}

}  // namespace ashlar
