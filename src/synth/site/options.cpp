#include "src/synth/site/options.hpp"

#include <fmt/core.h>

#include "src/base/error.hpp"

namespace ashlar::site {
namespace {

/// A flight of fewer has no room for a house, and a tripod hardly hits the statue.
constexpr std::uint64_t fewest_points = 5000;
/// With more, the mesh of a town's true surface would outgrow 32-bit indices.
constexpr std::uint64_t most_points = 10'000'000'000;
/// Metres. More would put returns behind a tripod.
constexpr double most_noise = 0.25;

void refuse_if(bool given, std::string_view flag) {
  if (!given) return;
  throw UsageError(fmt::format("a site takes no {}", flag),
                   "give only --from, --truth, --points, --noise, --offset and --seed");
}

void check_site(const SynthOptions& options) {
  if (options.shape != "site") {
    throw UsageError(fmt::format("'{}' takes no --from and no --truth", options.shape),
                     "leave them out, or name the shape site");
  }
  const SynthOptions plain;
  refuse_if(options.outliers != plain.outliers, "--outliers");
  refuse_if(options.holes != plain.holes, "--holes");
  refuse_if(options.hole_radius.has_value(), "--hole-radius");
  refuse_if(options.uneven != plain.uneven, "--uneven");
  refuse_if(options.normals, "--normals");
  refuse_if(options.relief != plain.relief, "--relief");
  refuse_if(options.views != plain.views, "--views");
  refuse_if(options.pixels != plain.pixels, "--pixels");
  require_within("a site's number of points", double(options.points), fewest_points, most_points);
  require_within("a site's noise, in metres,", options.noise, 0, most_noise);
  check_synth_options(options);
}

}  // namespace

Platform platform_of(std::string_view from) {
  if (from.empty() || from == "tripods") return Platform::tripods;
  if (from == "air") return Platform::air;
  if (from == "drive") return Platform::drive;
  throw UsageError(fmt::format("a site cannot be scanned from '{}'", from),
                   "give --from tripods, air or drive");
}

SynthOptions usual_options(std::string_view from) {
  const auto with = [from](std::uint64_t points, double noise) {
    return SynthOptions{
        .shape = "site", .points = points, .noise = noise, .from = std::string(from)};
  };
  const Platform platform = platform_of(from);
  return platform == Platform::tripods ? with(5'000'000, 0.001)
         : platform == Platform::air   ? with(180'000, 0.03)
                                       : with(900'000, 0.01);
}

Scene scene_of(const SynthOptions& options) {
  check_site(options);
  if (platform_of(options.from) != Platform::air) return Scene::courtyard();
  return Scene::village(std::sqrt(double(options.points) / flight_density));
}

}  // namespace ashlar::site
