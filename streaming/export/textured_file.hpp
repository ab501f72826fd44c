// One OBJ or GLB file with textures. It is baked in tiles, each with an image of its own.
#pragma once

#include "src/io/write/glb.hpp"
#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// \return the stages that hold the file's bytes \throws UsageError if GLB cannot hold them
std::vector<AnyLayer> write_textured_glb(Engine& engine, const AttributedMesh& attributed,
                                         const GlbPlacement& placement,
                                         const std::filesystem::path& output);

/// With `NAME.mtl` and `NAME-texture-N.jpg` beside it.
std::vector<AnyLayer> write_textured_obj(Engine& engine, const AttributedMesh& attributed,
                                         const std::filesystem::path& output);

}  // namespace ashlar
