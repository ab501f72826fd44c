// What the options of a test scan mean for a site.
#pragma once

#include <string_view>

#include "src/synth/site/scene.hpp"
#include "src/synth/synthetic_scan.hpp"

namespace ashlar::site {

enum class Platform { tripods, air, drive };

/// Returns on a square metre, whatever the size of the flight.
inline constexpr double flight_density = 8;

/// \param from `tripods`, `air`, `drive`, or empty for the first
/// \throws UsageError
[[nodiscard]] Platform platform_of(std::string_view from);

/// A site with the points and the noise that are usual for its instrument: 5 million and 1 mm from
/// tripods; 180,000, which is 36 houses, and 3 cm from the air; 1,800 steps a turn and 1 cm on a
/// drive.
/// \throws UsageError
[[nodiscard]] SynthOptions usual_options(std::string_view from);

/// A village from the air, else the courtyard. It does not depend on the seed, and has no offset.
/// \throws UsageError for options that a site cannot honour
[[nodiscard]] Scene scene_of(const SynthOptions& options);

}  // namespace ashlar::site
