// One reconstruction, from its files to its output, as any process that takes part in it runs it.
#pragma once

#include <filesystem>

#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/ingest/shape.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/report.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {

struct Job {
  ReconstructOptions options;
  ScanSet scans;                          ///< Empty if the points are those already in the store.
  std::vector<std::string> skipped = {};  ///< Inputs that `skip_bad` left out before any reading.

  /// Finds the files, copying standard input to the store if it is one. \pre valid options
  [[nodiscard]] static Job from(const ReconstructOptions& options);

  /// Whether the store is to be removed on success.
  [[nodiscard]] bool temporary() const { return !scans.empty() && options.store.empty(); }
};

/// Makes the scans the store's points, unless they are already.
[[nodiscard]] PointsNote store_scans(Engine& engine, const ScanSet& found, bool skip_bad,
                                     const IngestShape& shape = {});

/// Tells what was left out. \return the causes for whole files
std::vector<std::string> tell_omissions(const Job& job, const StoredPoints& points,
                                        Monitor& monitor);

/// Runs what is missing, writes the outputs, and removes a temporary store.
/// \throws Handover as the engine's role says
Report run_job(Engine& engine, const Job& job);

}  // namespace ashlar
