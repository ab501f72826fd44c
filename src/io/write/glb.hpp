// Binary glTF. Each attribute is an array of its own, so a file can be written a stretch at a time.
#pragma once

#include "src/io/write/glb_arrays.hpp"

namespace ashlar {

/// One primitive. A file has several only if it is textured or compressed.
struct GlbPart {
  std::uint64_t vertices = 0, faces = 0;
  Bounds bounds = {};  ///< Of the positions, before they are quantised.
  /// Of its `glb_arrays`. Those of a plain part without an image follow from its counts.
  std::vector<std::uint64_t> sizes = {};
};

/// How the node takes the stored positions to glTF's space, which has y up and is in metres.
struct GlbPlacement {
  Quantising quantising = {};
  Vec3d metres = Vec3d::all(1);  ///< In a unit along each axis.
  bool z_up = false;
  std::string crs = {};
};

/// A part, and its arrays as they follow each other in the file.
[[nodiscard]] std::pair<GlbPart, std::string> glb_part(const VertexLayout& layout,
                                                       const TileMesh& mesh,
                                                       const Quantising& quantising);
/// Of a plain part without an image.
[[nodiscard]] std::uint64_t glb_array_bytes(const VertexLayout& layout, const GlbPart& part);

/// All that precedes the arrays of the parts.
[[nodiscard]] std::string glb_header(const VertexLayout& layout, std::span<const GlbPart> parts,
                                     const GlbPlacement& placement);

[[nodiscard]] std::string glb_file(const VertexLayout& layout, const TileMesh& mesh,
                                   const GlbPlacement& placement = {});

}  // namespace ashlar
