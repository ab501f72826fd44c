// The vertices of a Wavefront OBJ file as a scan.
#pragma once

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat obj_format;

}  // namespace ashlar
