// Leaves out what has moved between the scans, and reflections.
#pragma once

#include <vector>

#include "streaming/model/method.hpp"
#include "streaming/surface/surfel_layer.hpp"

namespace ashlar::graded {

/// \pre has_whole_rays(input) \return what was dropped
[[nodiscard]] std::vector<Denied> drop_denied(Engine& engine, const MethodInput& input,
                                              Facets& facets);

}  // namespace ashlar::graded
