// Where a check spills to, and how much each of its passes may hold.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>

namespace ashlar {

/// The sizes with defaults, other than the buffers, are the same for every budget, so that the
/// report is too.
struct Workspace {
  std::filesystem::path folder;
  std::size_t link_corners = 0;        ///< Corners grouped by vertex at once, 8 bytes each.
  std::size_t most_valence = 0;        ///< Faces at one vertex, 52 bytes each.
  std::size_t component_vertices = 0;  ///< Vertices merged at once, 8 bytes each.
  std::size_t block_vertices = std::size_t{1} << 18;  ///< 32 bytes each; a power of two.
  std::size_t tree_triangles = std::size_t{1} << 17;  ///< Searched at once, 104 bytes each.
  std::size_t buffer_bytes = std::size_t{8} << 20;    ///< For each spill in use.
  std::size_t sample_points = 500'000;                ///< 32 bytes each.
};

/// Shares out the budget, of which the program itself is taken to use 20 MB.
/// \throws UsageError for less than 96 MB
[[nodiscard]] Workspace plan_workspace(std::uint64_t memory_bytes, std::filesystem::path folder);

}  // namespace ashlar
