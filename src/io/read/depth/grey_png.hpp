// Whole images of one channel.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <vector>

namespace ashlar {

struct GreyImage {
  std::uint32_t width = 0, height = 0;
  std::vector<std::uint8_t> pixels;
};

inline constexpr std::size_t most_image_pixels = 16 << 20;

/// Any PNG, as 8-bit grey on black. \throws InputError
[[nodiscard]] GreyImage read_grey_png(const std::filesystem::path& path);

void write_depth_png(const std::filesystem::path& path, std::uint32_t width,
                     std::span<const std::uint16_t> pixels);

}  // namespace ashlar
