#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "src/mesh/measure/distance_stats.hpp"
#include "src/mesh/measure/misses.hpp"
#include "src/methods/field/weak_region.hpp"
#include "src/points/range_map.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/unit.hpp"

namespace ashlar {

/// The part of a mesh that has one voxel size.
struct MeshLevel {
  double voxel = 0, area = 0;
  std::uint64_t faces = 0;
};

/// Two scans whose layers of one surface lie apart.
struct Disagreement {
  std::uint32_t scan = 0, other = 0;
  Vec3d position;  ///< A typical place.
  double offset = 0;
};

/// What a run measures of its own mesh.
struct Inspection {
  std::uint64_t vertices = 0;
  std::uint64_t faces = 0;
  std::uint64_t components = 0;
  bool watertight = false;            ///< Closed, manifold and consistently wound.
  std::optional<std::int64_t> genus;  ///< Summed over components, if watertight.
  std::int64_t euler_characteristic = 0;
  std::uint64_t boundary_loops = 0;
  std::uint64_t junction_edges = 0;
  std::uint64_t crossing_faces = 0;  ///< Once they are rounded to the file's precision.
  bool oriented = false;             ///< Neighbouring faces agree in their winding.
  bool orientable = false;           ///< Some winding would make them agree.
  double filled_share = 0;           ///< Of the area, what spans holes or has no points.
  /// From a sample of the points. Exact up to 8 voxels; beyond that, a close upper bound.
  DistanceStats fit;
  double near_share = 0;     ///< Of the sample, within `near` of the mesh.
  std::vector<Miss> misses;  ///< Where the others gather.
  /// Of the scanned surface, by area, the share that the mesh passes through. Nothing if no points
  /// lie flat.
  std::optional<double> cover;
  std::vector<Miss> uncovered;       ///< Where the rest lies.
  std::vector<Vec3d> missed_places;  ///< In that rest, each for a two-thousandth of the area.
  std::vector<MeshLevel> levels;
  std::vector<Disagreement> disagreements;  ///< The largest first.
};

struct ViewReport {
  std::string name;
  std::uint64_t points = 0;
  std::uint64_t outliers = 0;  ///< Carved away.
  double residual = 0;         ///< Of the sensor fitted to its grid, in cells.
  bool conflicts = false;
};

struct NormalsReport {
  std::string oriented_by;
  std::uint64_t missing = 0;   ///< Points that came with none, or with zeros.
  std::uint64_t reversed = 0;  ///< Points whose own faced the wrong way.
};

/// A piece of scanned surface that was left out, since the lines of sight deny it.
struct Denied {
  Bounds bounds;  ///< Empty if it stands for many small ones.
  double area = 0;
  std::uint64_t reflection = 0;  ///< 1 if it was seen only in a mirror; else it has moved.
};

/// A scan, a station or a stretch of a trajectory, as `--align` has placed it.
struct AlignedView {
  std::string name;
  Pose pose;          ///< From the coordinates of its file to the world.
  double moved = 0;   ///< The root of the mean square, over its points.
  Vec3d shift;        ///< Of its station, or else of its middle.
  double turned = 0;  ///< In degrees.
};
struct Alignment {
  std::vector<AlignedView> views;
  /// The median distance between two views, where they overlap.
  double before = 0, after = 0;
};

/// By which a station's red, green and blue were multiplied.
struct Gain {
  std::string name;
  Vec3d factors;
};

/// How a mesh was brought up to date. A changed file counts as removed and as added.
struct Growth {
  std::size_t added = 0, removed = 0;
  std::uint64_t points = 0;  ///< That were meshed again.
};

/// What a reconstruction made, how well it fits, and what it cost. Lengths are in the data's unit.
struct Report {
  std::string method, form;
  double voxel = 0;
  int brick = 0;
  std::uint64_t points = 0;
  std::uint64_t non_finite_points = 0;
  std::uint64_t filtered_points = 0;
  std::vector<std::string> skipped;  ///< Why each bad input was left out.
  std::optional<double> simplified;  ///< By what distance.
  Unit unit;                         ///< Of the lengths in its messages.
  std::string crs;
  double spacing = 0;
  double noise = 0;
  Inspection mesh;
  std::size_t islands_removed = 0;
  std::size_t holes_filled = 0;
  std::size_t tiles = 0;
  std::vector<ViewReport> views;
  std::vector<Denied> denied;  ///< The largest first.
  std::optional<Alignment> alignment;
  std::vector<Gain> gains;
  std::optional<Growth> growth;
  std::optional<NormalsReport> normals;
  std::vector<WeakRegion> weak_regions;
  std::optional<double>
      residual;  ///< Of the worst of `field`'s fine levels, relative to its start.
  std::vector<std::string>
      choices;  ///< What was chosen for the user, why, and the flag that overrides it.
  std::vector<std::string> warnings;
  Resources resources;
  std::uint64_t peak_memory_bytes = 0;
  double seconds = 0;
  RunStatistics statistics;
  /// As JSON: the version, options and inputs, and the deviations; each empty if nobody asked.
  std::string provenance, deviation;
  std::string content;  ///< Of the scans, as `content_of` gives it; empty if that is unknown.
};

[[nodiscard]] std::string report_json(const Report& report);
/// Just what an accuracy sheet tells of the run: what was filled, left out or moved, and warnings.
[[nodiscard]] std::string findings_json(const Report& report);
/// Just what it says of the mesh that was written.
[[nodiscard]] std::string export_report_json(const Report& report);
/// A line or two for people.
[[nodiscard]] std::string report_summary(const Report& report);

}  // namespace ashlar
