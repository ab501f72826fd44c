#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace ashlar {

/// The same bytes on every processor. \param rgb three bytes a pixel, row by row from the top
/// \param small whether its size matters more than the last of its detail
[[nodiscard]] std::string encode_jpeg(std::span<const std::uint8_t> rgb, int width, int height,
                                      bool small = false);

}  // namespace ashlar
