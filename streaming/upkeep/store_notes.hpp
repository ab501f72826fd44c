// What a store says of itself: which stages hold its points and its mesh.
#pragma once

#include <set>
#include <string>

#include "storage/store.hpp"
#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/upkeep/reconstruction.hpp"

namespace ashlar {

struct PointsNote {
  ScanSet scans;
  StoredPoints points;
};

/// An empty object if the note is missing or unreadable.
[[nodiscard]] Json read_json_note(const Store& store, const std::string& name);

/// The stage that the note `points` or `mesh` names; empty if there is no sound note.
[[nodiscard]] std::string noted_stage(const Store& store, const std::string& name);

/// Rewrites the root file, to link the stages that there now are.
void link_root(const Store& store);

[[nodiscard]] Json scans_to_json(const ScanSet& scans);
[[nodiscard]] ScanSet scans_from_json(const Json& json);

/// Was the note `mesh`, until the points changed. That mesh is what the next one is made from.
inline constexpr const char* earlier_note = "earlier-mesh";
/// Those of the mesh that this note or `mesh` describes.
[[nodiscard]] std::set<std::string> mesh_stages(const Store& store, const std::string& note);
/// Once there is a mesh of the present points, or none that could be made from it.
void forget_earlier_mesh(const Store& store);

/// A mesh of other points is forgotten, or becomes the earlier one.
void write_points_note(const Store& store, const PointsNote& note);
/// \throws InputError if the store has no points yet
[[nodiscard]] PointsNote read_points_note(const Store& store);

void write_mesh_note(const Store& store, const Reconstruction& result,
                     const ReconstructOptions& options);
/// \throws InputError if the store has no mesh yet
[[nodiscard]] StoredMesh read_mesh_note(const Store& store);
/// The points that the mesh was made from, where `--align` has put them. \throws as
/// read_points_note
[[nodiscard]] PointsNote read_meshed_points(const Store& store);

/// All that the notes name. They cannot be made again without the scans or the run's options.
[[nodiscard]] std::set<std::string> noted_stages(const Store& store);

}  // namespace ashlar
