// The stages of `pu`, each a kernel of src/pu over the bricks.
#pragma once

#include "src/methods/pu/cover.hpp"
#include "streaming/solid/voxel_normals.hpp"

namespace ashlar::pu {

[[nodiscard]] Layer cover_space(Engine& engine, const VoxelNormals& normals,
                                const CoverOptions& options);
/// Its records hold the arrays of a `Graph`.
[[nodiscard]] Layer connect_sites(Engine& engine, const Layer& sites, int edge);
[[nodiscard]] CutProblem cut_problem(const Layer& graph, int edge);
/// Marches the tetrahedra, and moves the vertices onto the points.
[[nodiscard]] StoredMesh extract(Engine& engine, const Layer& sites, const Layer& graph,
                                 const ExactCut& cut, const Pyramid& pyramid,
                                 const FitOptions& fit);

}  // namespace ashlar::pu
