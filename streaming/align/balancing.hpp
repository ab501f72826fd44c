// Makes the stations agree in colour. See docs/developers/alignment.md.
#pragma once

#include <vector>

#include "streaming/engine/engine.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/report.hpp"
#include "streaming/model/scan_set.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

/// Sets `survey.colours`, unless the options want none or the raw ones.
/// \return the gains; none if all are 1
std::vector<Gain> balance_colours(Engine& engine, const ScanSet& scans, const StoredPoints& points,
                                  const ExportOptions& options, Survey& survey);

}  // namespace ashlar
