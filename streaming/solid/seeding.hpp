// The first guess at inside and outside, on a level that is held whole.
#pragma once

#include "src/solid/band.hpp"
#include "streaming/model/label_layer.hpp"
#include "streaming/model/survey.hpp"
#include "streaming/solid/samples.hpp"

namespace ashlar::solid {

/// What the coarsest level found out about the whole scan. The first five are as in `Seeds`.
struct SeedTotals {
  double enclosing = 0, unscanned = 0, gape = 0, opening = 0;
  bool shell = false;
  bool underside = false;  ///< The holes face down.
  bool passage = false;
  double coherence = 0;  ///< The mean length of the voxels' summed directions.
  double agreement = 0;  ///< The mean cosine between those and the seeds' normals.
  ASHLAR_FIELDS(enclosing, unscanned, gape, opening, shell, underside, passage, coherence,
                agreement)
};

struct Seeding {
  LabelLayer labels;
  SeedTotals found;
  BandOptions band;
  int trust = 0;        ///< See `orient_samples`.
  bool closed = false;  ///< The samples bound a solid, and most of its surface was scanned.
};

[[nodiscard]] Seeding seed(Engine& engine, const SampleLayer& samples, const Survey& survey);

}  // namespace ashlar::solid
