// `section`, `raster` and `volume`, of a mesh file, a folder of tiles or a store. Each returns its
// figures, and throws an `Error` that says what went wrong. See docs/products.md.
#pragma once

#include "streaming/engine/monitor.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/options.hpp"

namespace ashlar {

Json make_section(const std::filesystem::path& mesh, const ReconstructOptions& options,
                  Monitor& monitor);
Json make_raster(const std::filesystem::path& mesh, const ReconstructOptions& options,
                 Monitor& monitor);
[[nodiscard]] Json find_volume(const std::filesystem::path& mesh, const ReconstructOptions& options,
                               Monitor& monitor);

}  // namespace ashlar
