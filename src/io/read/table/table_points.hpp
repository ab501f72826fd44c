// A text table as a scan: XYZ, CSV, PTS and their like.
#pragma once

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat table_format;

}  // namespace ashlar
