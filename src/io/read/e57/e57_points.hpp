// ASTM E57: any number of scans, each with its own fields and pose.
#pragma once

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat e57_format;

}  // namespace ashlar
