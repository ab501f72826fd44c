// The reference system in a LAS file's WKT record or GeoTIFF keys.
#pragma once

#include <string>

#include "src/io/read/las/las_header.hpp"

namespace ashlar::las {

/// WKT, `EPSG:n` or `EPSG:n+m`; empty if the file declares none.
[[nodiscard]] std::string declared_crs(const Header& header);

}  // namespace ashlar::las
