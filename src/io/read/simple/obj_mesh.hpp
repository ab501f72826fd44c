// The vertices and faces of a Wavefront OBJ file.
#pragma once

#include <filesystem>
#include <functional>

#include "src/mesh/core/mesh_source.hpp"

namespace ashlar {

/// Polygons are split into fans. \throws InputError
void read_obj_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
                   const std::function<void(const Triangle&)>& on_triangle);

}  // namespace ashlar
