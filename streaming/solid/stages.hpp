// From samples to labels, and from labels to a mesh: each a kernel over the bricks of one level.
#pragma once

#include <cstdint>
#include <span>

#include "src/solid/band.hpp"
#include "streaming/cut/exact_cut.hpp"
#include "streaming/model/label_layer.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/solid/samples.hpp"

namespace ashlar::solid {

/// See `Band`.
struct BandRecord {
  Array<BandVoxel> voxels = {};
  Array<std::uint64_t> inside = {};
  ASHLAR_FIELDS(voxels, inside)
};
using BandLayer = Layer<BandRecord, VoxelTotals>;

/// \param guess the seeds, or the labels of the level above
[[nodiscard]] SampleLayer orient(Engine& engine, const SampleLayer& samples,
                                 const LabelLayer& guess, int trust);

[[nodiscard]] SampleLayer spread(Engine& engine, const SampleLayer& oriented);

/// The samples' centroids, with the normals of their planes, for the `Continuation`.
[[nodiscard]] SumsLayer fit_sample_planes(Engine& engine, const SampleLayer& oriented,
                                          const SumsLayer& sums);

/// \param planes of this level or a coarser one; without them holes are spanned by the least area
[[nodiscard]] BandLayer lay_band(Engine& engine, const SampleLayer& oriented,
                                 const LabelLayer& guess, const BandOptions& options,
                                 std::span<const Constraint> constraints = {},
                                 const std::optional<SumsLayer>& planes = {});

/// A third voxel of halo leaves fewer nodes undecided, but costs more than settling them does.
[[nodiscard]] CutProblem cut_problem(const BandLayer& band, int cut_halo = 2);

[[nodiscard]] LabelLayer publish_labels(Engine& engine, const BandLayer& band, const ExactCut& cut);

[[nodiscard]] StoredMesh extract(Engine& engine, const LabelLayer& labels);

}  // namespace ashlar::solid
