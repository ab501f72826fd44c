// The surface model for a mesh that another method has made and fitted to the points: its planes
// become flat, and its vertices learn which face they lie on. The topology stays as it is.
// See docs/developers/surface-model.md. Lengths are in voxels.
#pragma once

#include <span>
#include <vector>

#include "src/mesh/core/patch.hpp"
#include "src/surface/blend.hpp"
#include "src/surface/facets.hpp"
#include "src/surface/tolerance.hpp"

namespace ashlar {

/// A vertex that lies farther from its voxel is left as it is.
inline constexpr int faceted_reach = 3;
/// Of the mesh: the vertices beside a facet's samples, and the two rings that give their normals.
inline constexpr int faceting_halo = facet_halo + 1 + faceted_reach + 2;
inline constexpr int placing_halo = faceted_reach + 1 + blend_reach;

/// A surfel for each voxel of the core that has points on the mesh.
/// \param sums, samples within `facet_halo` of the core
[[nodiscard]] std::vector<Surfel> find_mesh_facets(const MeshPatch& patch,
                                                   std::vector<VoxelSum> sums,
                                                   std::span<const Sample> samples, Box core,
                                                   const FacetOptions& options);

/// Moves the vertices onto the facets, marks those near a crease `sharp`, and gives them `Slack`.
/// \param surfels within `placing_halo` of the core, in key order
/// \return for each vertex the normal of its facet, or zero
std::vector<Vec3f> place_on_facets(std::span<MeshVertex> vertices, std::span<const Surfel> surfels,
                                   Box core, const Tolerance& tolerance);

}  // namespace ashlar
