#pragma once

#include "src/mesh/core/rounding.hpp"
#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

/// Simplifies a mesh for a coarser level of detail, with meshoptimizer. Vertices that other tiles
/// share stay, with the edges between them, so that any levels join without cracks.
/// \return the farthest that a sample of the old vertices lies from the result
[[nodiscard]] double coarsen(TileMesh& mesh, std::size_t target_faces,
                             const Rounding& rounding = {Rounding::To::floats});
/// The same for a mesh that is only looked at, whose faces may come to cross.
[[nodiscard]] double coarsen_roughly(TileMesh& mesh, std::size_t target_faces);

}  // namespace ashlar
