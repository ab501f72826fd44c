// The corners of every facet of an STL file as a scan.
#pragma once

#include <string_view>

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat stl_format;

/// Only text STL has a signature; the binary form is known by its extension.
[[nodiscard]] bool looks_like_stl(std::string_view head);

}  // namespace ashlar
