// One OBJ or GLB file that is made tile by tile, since each has an image or is compressed alone.
#pragma once

#include "streaming/export/concatenate.hpp"
#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// \return the stages that hold the file's bytes \throws UsageError if GLB cannot hold them
std::vector<AnyLayer> write_parted_glb(Engine& engine, const AttributedMesh& attributed, bool y_up,
                                       const std::filesystem::path& output);

/// With `NAME.mtl` and `NAME-texture-N.jpg` beside it. \param side any others
std::vector<AnyLayer> write_textured_obj(Engine& engine, const AttributedMesh& attributed,
                                         const std::filesystem::path& output, SideFiles side);

}  // namespace ashlar
