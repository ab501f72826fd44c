// What the points near a mesh's vertices say of them: their distance, colour and fields.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar {

/// Each level is searched this many of its voxels out, so the distance saturates at 320 voxels.
inline constexpr int search_cells = 5, search_levels = 7;

/// Pyramids on the mesh's lattice.
struct ScanData {
  Pyramid sums;
  bool colours = false;
  /// Of intensities, where some points have those and others colours.
  std::optional<Pyramid> greys = {};
};

/// Sets the distance and colour of some vertices.
/// \param up their level above the brick's. Each is searched from its own, so that all bricks
/// agree.
void look_for_data(const MeshPatch& patch, const std::vector<std::uint32_t>& vertices,
                   const Brick& brick, int up, const ScanData& data,
                   std::span<Attributes> attributes);

/// The values of the fields in `sums` at a brick's own vertices, vertex by vertex.
[[nodiscard]] std::vector<double> look_for_values(std::span<const MeshVertex> vertices,
                                                  const Brick& brick, const Pyramid& sums);

/// What either takes to search a window of one level.
[[nodiscard]] std::size_t memory_to_search(const Pyramid& sums, int level, const Window& window);
/// The most that it takes around any brick of a level.
[[nodiscard]] std::size_t memory_to_search_any(const Pyramid& sums, int level);

}  // namespace ashlar
