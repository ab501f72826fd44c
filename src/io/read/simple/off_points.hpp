// The vertices of an OFF file as a scan.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

/// Always 1, once the header has been checked.
[[nodiscard]] std::size_t count_off_slices(const std::filesystem::path& path);

[[nodiscard]] std::uint64_t estimate_off_points(const std::filesystem::path& path);

/// \pre slice.count == 1
[[nodiscard]] std::unique_ptr<PointDecoder> open_off_points(const std::filesystem::path& path,
                                                            Slice slice);

}  // namespace ashlar
