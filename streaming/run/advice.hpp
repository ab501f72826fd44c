// What a run tells the user of a poor result: where it is poor, why, and what to try.
#pragma once

#include "streaming/model/report.hpp"
#include "streaming/run/choice.hpp"

namespace ashlar {

/// \param near the distance beyond which a point is missed
void warn_of_misses(Report& report, const Plan& plan, bool cropped, double near);
void warn_of_disagreements(Report& report, const ScanSet& scans);
/// Of noise and rounding that no mesh can make up for.
void warn_of_points(Report& report, const Survey& survey);
/// Of what was left out because it had moved, or was a reflection.
void note_denied(const Report& report, Monitor& monitor);

}  // namespace ashlar
