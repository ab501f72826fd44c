// The vertices and faces of a Wavefront OBJ file.
#pragma once

#include <filesystem>
#include <functional>

#include "src/io/read/decode/soup_maker.hpp"

namespace ashlar {

/// Polygons are split into fans. \throws InputError
void read_obj_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
                   const std::function<void(const Triangle&)>& on_triangle);

/// The same with its colours, or the textures of its materials. \throws as `decode_picture` too
void read_obj_soup(const std::filesystem::path& path, const SoupReading& reading,
                   const SoupVisitor& visit);

/// From the comments at its head; empty if they name none.
[[nodiscard]] std::string crs_of_obj(const std::filesystem::path& path);

}  // namespace ashlar
