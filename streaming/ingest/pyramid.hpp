#pragma once

#include <vector>

#include "streaming/engine/bricks.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// Per-voxel sums of the points, at a lattice and its coarser levels. Records hold `BrickSums`.
struct Pyramid {
  Lattice lattice;
  std::vector<Layer> levels;  ///< Finest first.
  std::string points_id;

  /// Names a level's counts and directions, which do not depend on the levels below it. Stages that
  /// read nothing else use this in place of the layer, so that a finer run can reuse them.
  [[nodiscard]] Fingerprint counts_fingerprint(int level) const {
    return Fingerprint::of(points_id, lattice.coarser(level).fingerprint());
  }
};

/// Points farther from the origin than this many voxels are left out as strays.
inline constexpr double lattice_reach = 0x1p44;

/// \param brightest if given, colours are summed too, and this intensity counts as white
[[nodiscard]] Pyramid build_pyramid(Engine& engine, const Layer& leaves, const Lattice& lattice,
                                    int levels, std::optional<double> brightest = {});

/// Adds coarser levels until there are so many.
void extend_pyramid(Engine& engine, Pyramid& pyramid, int levels);

}  // namespace ashlar
