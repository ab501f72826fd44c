// A text table as a scan.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>

#include "src/formats/point_decoder.hpp"

namespace ashlar {

[[nodiscard]] std::size_t count_xyz_slices(const std::filesystem::path& path);

[[nodiscard]] std::uint64_t estimate_xyz_points(const std::filesystem::path& path);

/// A slice holds the lines that start within its share of the bytes.
/// \pre slice.count is 1, unless the file is uncompressed
[[nodiscard]] std::unique_ptr<PointDecoder> open_xyz_points(const std::filesystem::path& path,
                                                            Slice slice);

}  // namespace ashlar
