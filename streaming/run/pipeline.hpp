// The stages of a whole reconstruction, from stored points to a measured mesh.
#pragma once

#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/model/options.hpp"
#include "streaming/upkeep/reconstruction.hpp"

namespace ashlar {

/// \throws InputError if there is no surface; UsageError if the voxel does not suit the data
[[nodiscard]] Reconstruction reconstruct_points(Engine& engine, const ScanSet& scans,
                                                StoredPoints points,
                                                const ReconstructOptions& options);

/// See `export_points`.
NormalsReport write_oriented_points(Engine& engine, const ScanSet& scans,
                                    const StoredPoints& points,
                                    const std::filesystem::path& output);

/// Fills in what the report says of the mesh as it will be written, with its warnings.
void inspect_export(Engine& engine, const AttributedMesh& attributed, const StoredPoints& points,
                    const Survey& survey, const ExportOptions& options, Report& report);

/// Whether the run needs no octree of all the points, if they are those of depth images.
[[nodiscard]] bool takes_images(const ReconstructOptions& options);

}  // namespace ashlar
