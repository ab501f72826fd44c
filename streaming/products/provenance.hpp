// What a result was made from, for the record of an archive.
#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

/// The scans and their trajectory, each with its size and SHA-256. That is null for a file that is
/// no longer what the scans say. Without an engine, the files are read here, one after another.
[[nodiscard]] Json describe_inputs(const ScanSet& scans, Engine* engine,
                                   const std::function<void()>& stop_point = {});

/// `version`, `options` and `inputs`.
[[nodiscard]] Json provenance_of(const ReconstructOptions& options, Json inputs);

/// Those with which the store's mesh was made, and over them the options given now.
[[nodiscard]] ReconstructOptions with_noted_options(const Store& store,
                                                    const ReconstructOptions& now);

}  // namespace ashlar
