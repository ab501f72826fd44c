// The Point Cloud Library's PCD: text, binary and compressed.
#pragma once

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat pcd_format;

}  // namespace ashlar
