// ASTM E57: any number of scans, each with its own fields and pose.
#pragma once

#include "src/formats/scan_format.hpp"

namespace ashlar {

extern const ScanFormat e57_format;

}  // namespace ashlar
