#pragma once

#include <optional>

#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar {

/// \param brightest if given, colours are summed too, and this intensity counts as white
[[nodiscard]] Pyramid build_pyramid(Engine& engine, const LeafLayer& leaves, const Lattice& lattice,
                                    int levels, std::optional<double> brightest = {});

/// Adds coarser levels until there are so many.
void extend_pyramid(Engine& engine, Pyramid& pyramid, int levels);

}  // namespace ashlar
