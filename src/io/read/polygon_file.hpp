// The polygons of a GeoJSON file.
#pragma once

#include <filesystem>

#include "src/geometry/plan_region.hpp"

namespace ashlar {

/// A closed line counts as a polygon. \throws InputError if there is none, or over 8 MiB of text
[[nodiscard]] PlanRegion read_polygons(const std::filesystem::path& path);

}  // namespace ashlar
