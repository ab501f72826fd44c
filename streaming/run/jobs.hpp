// What Ashlar does for its users. Each call throws an `Error` whose status and message say what
// went wrong, leaves no partial output, and goes on where an earlier call with its store stopped.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "streaming/engine/monitor.hpp"
#include "streaming/estimate/estimate.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/report.hpp"

namespace ashlar {

Report reconstruct(const ReconstructOptions& options, Monitor& monitor);

/// Reads only the heads of the files, and writes nothing. \pre the options were validated
[[nodiscard]] Estimate estimate_reconstruction(const ReconstructOptions& options);

/// The fields mean what they do in `ReconstructOptions`.
struct IngestOptions {
  std::vector<std::filesystem::path> inputs = {};
  std::filesystem::path store = {};
  Resources resources = {};
  ReadOptions reading = {};
  bool skip_bad = false;
  std::string attributes = {};
};

/// Reads scans into a store, in place of any points that it held. \return how many points
std::uint64_t ingest(const IngestOptions& ingestion, Monitor& monitor);

/// Writes the mesh that was last made in a store.
Report export_mesh(const std::filesystem::path& store, const std::filesystem::path& output,
                   Resources resources, Monitor& monitor, const ExportOptions& options = {},
                   const std::filesystem::path& report_file = {}, const ProductOptions& proof = {});

/// Writes a store's points as PLY, with normals that are estimated or repaired, and oriented.
NormalsReport export_oriented_points(const std::filesystem::path& store,
                                     const std::filesystem::path& output, Resources resources,
                                     Monitor& monitor);

}  // namespace ashlar
