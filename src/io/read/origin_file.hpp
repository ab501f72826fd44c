// The side file of a mesh that was written about a local origin.
#pragma once

#include <filesystem>
#include <string>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// `NAME.origin.json`, for `NAME` with its extension.
[[nodiscard]] std::filesystem::path origin_file_of(std::filesystem::path mesh);

[[nodiscard]] std::string origin_file_text(Vec3d origin, const std::string& crs);

/// What must be added to a mesh's positions: zero if it has no such file.
/// \throws InputError if that cannot be understood
[[nodiscard]] Vec3d read_origin(const std::filesystem::path& mesh);

}  // namespace ashlar
