#pragma once

#include <vector>

#include "streaming/model/option.hpp"

namespace ashlar {

/// Those of the accuracy sheet, and of `section`, `raster` and `volume`.
[[nodiscard]] std::vector<Option> product_options();

}  // namespace ashlar
