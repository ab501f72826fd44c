// The stages of `crust`, each a kernel of src/crust over the bricks of one level.
#pragma once

#include "src/methods/crust/band.hpp"
#include "streaming/cut/exact_cut.hpp"
#include "streaming/model/method.hpp"

namespace ashlar::crust {

/// Labels, and how many levels above the current one they are: 0 for the seeds, else 1.
struct StoredGuess {
  Layer labels;
  int finer = 0;
};

/// What the coarsest level found out about the whole scan.
struct Seeding {
  Layer labels;
  BandOptions band;
  int trust = 0;        ///< See `orient_samples`.
  bool closed = false;  ///< The samples bound a solid, and most of its surface was scanned.
};

/// The voxels of the scan's extent, and a margin.
[[nodiscard]] Window whole_scan(const Survey& survey, const Lattice& lattice, int margin);

[[nodiscard]] Densities measure_densities(Engine& engine, const Pyramid& pyramid, int level,
                                          const Survey& survey);

/// \param parents the samples of the level above; nothing at the coarsest level
[[nodiscard]] Layer find_samples(Engine& engine, const Pyramid& pyramid, int level,
                                 const Layer* parents, const Densities& densities);

[[nodiscard]] Seeding seed(Engine& engine, const Layer& samples, const Lattice& lattice,
                           const Survey& survey);

[[nodiscard]] Layer orient(Engine& engine, const Layer& samples, const StoredGuess& guess, int edge,
                           int trust);

[[nodiscard]] Layer spread(Engine& engine, const Layer& oriented, int edge);

[[nodiscard]] Layer lay_band(Engine& engine, const Layer& oriented, const StoredGuess& guess,
                             const Lattice& lattice, const BandOptions& options,
                             std::span<const Constraint> constraints = {});

/// A third voxel of halo leaves fewer nodes undecided, but costs more than settling them does.
[[nodiscard]] CutProblem cut_problem(const Layer& band, int edge, int cut_halo = 2);

[[nodiscard]] Layer publish_labels(Engine& engine, const Layer& band, const ExactCut& cut,
                                   int edge);

[[nodiscard]] Layer extract(Engine& engine, const Layer& labels, int edge);

}  // namespace ashlar::crust
