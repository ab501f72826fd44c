// Binary glTF. Each attribute is an array of its own, so a file can be written a stretch at a time.
#pragma once

#include "src/io/write/encodings.hpp"

namespace ashlar {

/// One primitive. A file has several only if it is textured: one for each image.
struct GlbPart {
  std::uint64_t vertices = 0, faces = 0;
  Bounds bounds = {};  ///< Of the positions, before the offset is subtracted.
  std::uint64_t image_bytes = 0;
};

/// How the node takes the stored positions to glTF's space, which has y up and is in metres.
struct GlbPlacement {
  Vec3d offset = {};             ///< What was subtracted from them.
  Vec3d metres = Vec3d::all(1);  ///< In a unit along each axis.
  bool z_up = false;
  std::string crs = {};
};

/// Those of the vertices, then the faces, then any image.
[[nodiscard]] std::vector<std::string> glb_arrays(const VertexLayout& layout, const TileMesh& mesh,
                                                  Vec3d offset);
[[nodiscard]] std::uint64_t glb_array_bytes(const VertexLayout& layout, const GlbPart& part);

/// All that precedes the arrays of the parts.
[[nodiscard]] std::string glb_header(const VertexLayout& layout, std::span<const GlbPart> parts,
                                     const GlbPlacement& placement);

[[nodiscard]] std::string glb_file(const VertexLayout& layout, const TileMesh& mesh);

}  // namespace ashlar
