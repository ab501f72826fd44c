// A mesh file, or a folder of tiles, as loose triangles in the coordinates of the scans.
#pragma once

#include <filesystem>

#include "src/io/read/decode/soup_maker.hpp"

namespace ashlar {

/// Of 3D Tiles, only the finest level. \throws InputError
[[nodiscard]] Soup soup_of_files(const std::filesystem::path& path, const SoupReading& reading);

}  // namespace ashlar
