// The vertices of a Wavefront OBJ file as a scan.
#pragma once

#include "src/formats/scan_format.hpp"

namespace ashlar {

extern const ScanFormat obj_format;

}  // namespace ashlar
