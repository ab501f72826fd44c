#pragma once

#include <optional>

#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar {

/// What is summed besides positions.
struct Summing {
  /// If given, colours are, and this intensity counts as white.
  std::optional<double> brightest = {};
  /// Lines of sight in place of the scan's normals, which need not be sound.
  bool sights_only = false;
};

[[nodiscard]] Pyramid build_pyramid(Engine& engine, const LeafLayer& leaves, const Lattice& lattice,
                                    int levels, Summing summing = {});

/// Adds coarser levels until there are so many.
void extend_pyramid(Engine& engine, Pyramid& pyramid, int levels);

}  // namespace ashlar
