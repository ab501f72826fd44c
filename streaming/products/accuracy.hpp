// The proof that goes with a mesh: `check`, the accuracy sheet and the points' deviations.
#pragma once

#include "streaming/model/report.hpp"
#include "streaming/products/opened_mesh.hpp"

namespace ashlar {

/// What `check` prints. \param options whose inputs are the scans to measure against
[[nodiscard]] Json check_mesh(const std::filesystem::path& mesh, const ReconstructOptions& options,
                              Monitor& monitor);

[[nodiscard]] inline bool asks_for_proof(const ProductOptions& options) {
  return !options.sheet.empty() || !options.deviations.empty() || options.stray ||
         !options.thresholds.empty();
}

/// Before any work. \param others that the proof must not overwrite \throws UsageError, IoError
void validate_proof(const ProductOptions& options, const ScanSet& scans,
                    std::initializer_list<std::filesystem::path> others);

/// Of a mesh that was just written. \param findings see `findings_json`
/// \param report has its unit and provenance, and gets the deviation
void prove_export(Engine& engine, const AttributedMesh& written, const PointsNote& points,
                  const ReconstructOptions& options, Json findings, Report& report);

}  // namespace ashlar
