// What a store says of itself: which stages hold its points and its mesh.
#pragma once

#include <optional>

#include "storage/store.hpp"
#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/surface/mesh_layer.hpp"

namespace ashlar {

struct PointsNote {
  ScanSet scans;
  StoredPoints points;
};

/// A mesh of other points is forgotten.
void write_points_note(const Store& store, const PointsNote& note);
/// \throws InputError if the store has no points yet
[[nodiscard]] PointsNote read_points_note(const Store& store);

void write_mesh_note(const Store& store, const StoredMesh& mesh);
/// \throws InputError if the store has no mesh yet
[[nodiscard]] StoredMesh read_mesh_note(const Store& store);

}  // namespace ashlar
