// A depth image, as 16-bit grey PNG, read with the camera of its ScanSource.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat depth_format;

[[nodiscard]] bool looks_like_depth(std::string_view head);

/// By its name and its camera: whether all that is known of its points follows from its pixels.
[[nodiscard]] bool is_depth_image(const ScanSource& source);

struct DepthImage {
  /// The largest that is read whole.
  static constexpr std::uint64_t most_pixels = 4 << 20;

  std::uint32_t width = 0, height = 0;
  std::vector<std::uint16_t> pixels = {};  ///< Row by row, with 0 for no return.
};

/// \pre `estimate_points` is at most `most_pixels` \throws InputError
[[nodiscard]] DepthImage read_depth_image(const ScanSource& source);

}  // namespace ashlar
