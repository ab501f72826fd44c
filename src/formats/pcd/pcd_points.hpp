// The Point Cloud Library's PCD: text, binary and compressed.
#pragma once

#include "src/formats/scan_format.hpp"

namespace ashlar {

extern const ScanFormat pcd_format;

}  // namespace ashlar
