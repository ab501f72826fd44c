// The vertices of a PLY file as a scan.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

[[nodiscard]] std::size_t count_ply_slices(const std::filesystem::path& path);

[[nodiscard]] std::uint64_t estimate_ply_points(const std::filesystem::path& path);

/// The text of a header line `comment crs TEXT`; empty if there is none.
[[nodiscard]] std::string read_ply_crs(const std::filesystem::path& path);

/// The last slice also checks the elements that follow the vertices.
/// \pre slice.count is 1, unless the file is uncompressed and binary, and a vertex has no lists
[[nodiscard]] std::unique_ptr<PointDecoder> open_ply_points(const std::filesystem::path& path,
                                                            Slice slice, bool cursory = false);

}  // namespace ashlar
