// What the points near a mesh's vertices say of them: their distance, colour and fields.
#pragma once

#include <optional>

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

/// Sets the distance and colour of some vertices, and their values, which lie vertex by vertex.
/// \param up their level above the brick's. Each is searched from its own, so that all bricks
/// agree.
void look_for_data(const MeshPatch& patch, const std::vector<std::uint32_t>& vertices,
                   const Brick& brick, int up, const ScanData& data,
                   std::span<Attributes> attributes, std::span<double> values);

}  // namespace ashlar
