// The options that shape a mesh, as JSON: for the workers of a job, and to tell when they change.
#pragma once

#include "streaming/model/json.hpp"
#include "streaming/model/options.hpp"

namespace ashlar {

[[nodiscard]] Json settings_to_json(const ReconstructOptions& options);

/// What the JSON leaves out keeps its value. \throws Json::exception
void settings_from_json(const Json& json, ReconstructOptions& options);

/// For the record: the options that differ from their defaults, other than names of outputs.
[[nodiscard]] Json given_options(const ReconstructOptions& options);

}  // namespace ashlar
