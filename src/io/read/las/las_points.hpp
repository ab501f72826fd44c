// LAS 1.0 to 1.4, LAZ and COPC.
#pragma once

#include <string_view>

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat las_format;

[[nodiscard]] bool looks_like_las(std::string_view head);

}  // namespace ashlar
