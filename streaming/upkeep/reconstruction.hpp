#pragma once

#include "streaming/export/vertex_attributes.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/report.hpp"

namespace ashlar {

/// What a run has made, before any of it is written.
struct Reconstruction {
  StoredMesh mesh;
  Report report;                   ///< All but the run's costs.
  std::optional<AnyLayer> review;  ///< See `MethodResult`.
  AttributedMesh attributed;       ///< As it is to be written, and as the report describes it.
  Survey survey;
  StoredPoints points;  ///< That it was made from: with `--align`, not the stored ones.
  /// For a site in a store that is kept: its choices, and what a later run needs to mend this mesh.
  Json choices = {}, growth = {};
  std::vector<std::string> spent = {};  ///< Stages that no later run will ask for.
};

}  // namespace ashlar
