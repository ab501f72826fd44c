// Leica PTX: gridded scans as text, each with the matrix that registers it.
#pragma once

#include "src/formats/scan_format.hpp"

namespace ashlar {

extern const ScanFormat ptx_format;

}  // namespace ashlar
