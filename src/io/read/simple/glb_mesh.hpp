// The triangles of a binary glTF file that has one mesh, as those that Ashlar writes do.
#pragma once

#include <filesystem>
#include <functional>

#include "src/io/read/decode/soup_maker.hpp"

namespace ashlar {

[[nodiscard]] bool looks_like_glb(const std::filesystem::path& path);

/// The positions are as stored: a node's transform is not applied, since that would round them.
/// \throws InputError
void read_glb_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
                   const std::function<void(const Triangle&)>& on_triangle);

/// The same with its colours, or its texture. \throws as `decode_picture` too
void read_glb_soup(const std::filesystem::path& path, const SoupReading& reading,
                   const SoupVisitor& visit);

/// Empty if it names none.
[[nodiscard]] std::string crs_of_glb(const std::filesystem::path& path);

/// Whether its vertices are split between charts or primitives. `read_glb_mesh` then gives every
/// triangle three of its own.
[[nodiscard]] bool is_split_glb(const std::filesystem::path& path);

}  // namespace ashlar
