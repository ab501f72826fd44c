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

/// A closed surface by a cut through a crust of voxels, from coarse to fine.
[[nodiscard]] MethodResult run_crust(Engine& engine, const MethodInput& input);

/// Its stand-in where the noise is as deep as the object's parts are thick.
[[nodiscard]] MethodResult run_envelope(Engine& engine, const MethodInput& input);

/// Open, non-orientable and non-manifold surfaces, by thinning a slab of voxels.
[[nodiscard]] MethodResult run_sheet(Engine& engine, const MethodInput& input);

/// The widest hole that `sheet` fills unless told otherwise.
[[nodiscard]] double natural_hole_size(const Survey& survey, double voxel);

/// A closed surface around the space that no view saw through.
[[nodiscard]] MethodResult run_carve(Engine& engine, const MethodInput& input);

/// An adaptive closed surface, from blended planes whose signs a cut corrects.
[[nodiscard]] MethodResult run_pu(Engine& engine, const MethodInput& input);

/// A closed surface as the zero set of a smooth field, with the places where its topology is in
/// doubt.
[[nodiscard]] MethodResult run_field(Engine& engine, const MethodInput& input);

}  // namespace ashlar
