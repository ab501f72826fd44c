// What every method is given, and gives back.
#pragma once

#include <string>
#include <vector>

#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/method_info.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/report.hpp"
#include "streaming/model/scan_set.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

struct MethodInput {
  const ScanSet& scans;
  StoredPoints points;
  Survey survey;
  Lattice lattice;
  const ReconstructOptions& options;
  std::vector<Constraint> constraints = {};
  PointFields fields = {};  ///< Those that the vertices will carry.
};

struct MethodResult {
  StoredMesh mesh;
  std::size_t islands_removed = 0;
  std::vector<std::string> warnings;
  std::size_t holes_filled = 0;
  std::vector<ViewReport> views = {};
  std::optional<NormalsReport> normals = {};
  std::vector<WeakRegion> weak_regions = {};
  std::optional<double> residual = {};
  std::optional<AnyLayer> review =
      {};  ///< What the review page needs in order to solve the field again.
  std::vector<Denied> denied = {};
};

inline constexpr const char* open_scan_warning =
    "the points are far from enclosing a solid, so much of the mesh is made up; for open surfaces "
    "give --surface open";

}  // namespace ashlar
