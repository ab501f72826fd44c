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

/// What the graded form decides for a whole site. If it is told, then what it makes of a place
/// depends only on the points around it.
struct SiteChoices {
  int evidence = 0;
  double quantum = 0, gap_width = 0;
  int plane_levels = 0, levels = 0;
  int coarsest_level = 0;                ///< That an open surface may lie on.
  std::vector<double> field_steps = {};  ///< See `Contrast`.
};

struct MethodInput {
  const ScanSet& scans;
  StoredPoints points;
  Survey survey;
  Lattice lattice;
  const ReconstructOptions& options;
  std::vector<Constraint> constraints = {};
  PointFields fields = {};  ///< Those that the vertices will carry.
  std::optional<SiteChoices> site = {};
  /// By which the lines of sight know the views that stood still, if not by their order.
  std::vector<std::uint32_t> view_numbers = {};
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
  std::optional<SiteChoices> site = {};  ///< Of an open site.
};

inline constexpr const char* open_scan_warning =
    "the points are far from enclosing a solid, so much of the mesh is made up; for open surfaces "
    "give --surface open";

}  // namespace ashlar
