// A depth image, as 16-bit grey PNG, read with the camera of its ScanSource.
#pragma once

#include <string_view>

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat depth_format;

[[nodiscard]] bool looks_like_depth(std::string_view head);

}  // namespace ashlar
