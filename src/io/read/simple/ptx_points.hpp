// Leica PTX: gridded scans as text, each with the matrix that registers it.
#pragma once

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat ptx_format;

}  // namespace ashlar
