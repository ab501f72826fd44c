#include "streaming/ingest/path_checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "src/base/error.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/table/trajectory_file.hpp"

namespace ashlar {
namespace {

/// A path is tested at the start of so many slices, spread over the files, and against so many
/// points in all. That takes 3 MiB, and a few hundredths of a second.
constexpr std::size_t sampled_slices = 16, sampled_path_points = 1 << 16;

PathSample sample_scans(const ScanSet& scans) {
  PathSample sample;
  const std::size_t files = std::min(scans.size(), sampled_slices);
  for (std::size_t i = 0; i < files; ++i) {
    ScanSource source = scans[i * scans.size() / files].source;
    source.options.fields.clear();
    source.options.cursory = true;
    try {
      const std::size_t slices = count_slices(source);
      const std::size_t taken = std::min(slices, sampled_slices / files);
      for (std::size_t k = 0; k < taken; ++k)
        sample_path(source, k * slices / taken, sampled_path_points / (files * taken), sample);
    } catch (const InputError&) {
      // Reading the file will say what is wrong with it, or skip it.
    }
  }
  return sample;
}

std::optional<double> known_metres(const std::string& crs) {
  return crs.empty() ? std::nullopt : std::optional(metres_per_unit(crs).x);
}

std::string both_boxes(const Bounds& path, const Bounds& points, std::string_view which) {
  const auto box = [](const Bounds& b) {
    return fmt::format("({:.10g}, {:.10g}, {:.10g}) to ({:.10g}, {:.10g}, {:.10g})", b.low.x,
                       b.low.y, b.low.z, b.high.x, b.high.y, b.high.z);
  };
  return fmt::format("the trajectory spans {}, and {} {}", box(path), which, box(points));
}

std::string_view misfit_remedy(const PathFit& fit, const Bounds& path, bool converted) {
  constexpr double full_turn = 360;
  if (converted) return "check which column is the latitude, and that the scans' system is right";
  if (fit.swapped)
    return "it fits with x and y exchanged, so head its columns as they are, as in `time northing "
           "easting height`";
  if (std::max({-path.low.x, -path.low.y, path.high.x, path.high.y}) <= full_turn)
    return "if it is in degrees, head its columns as they are, as in `time latitude longitude "
           "height`; otherwise export it in the scans' coordinates";
  return "export it in the scans' system and unit, with the easting before the northing";
}

void report_misfit(const PathFit& fit, const ReadOptions& options, const Bounds& path,
                   const std::string& boxes, Monitor& monitor) {
  if (fit.verdict == PathFit::Verdict::plausible) return;
  const bool converted =
      !options.trajectory_crs.empty() && read_path_frame(options.trajectory).degrees;
  const std::string cause =
      fmt::format("it puts the scanner {:.0f} units from the points that it measured: {}{}",
                  fit.range, converted ? "once converted, " : "", boxes);
  const std::string_view remedy = misfit_remedy(fit, path, converted);
  if (fit.verdict == PathFit::Verdict::impossible)
    throw InputError(options.trajectory, cause, remedy);
  monitor.warning(
      fmt::format("{}: {}. If that is wrong: {}", options.trajectory.string(), cause, remedy));
}

}  // namespace

void check_clocks(const ScanSet& scans, Monitor& monitor) {
  if (scans.size() < 2 || !find_field(scans.front().source.options.fields, time_field)) return;
  std::map<GpsClock::Kind, std::string> examples;
  for (const ScanFile& file : scans) {
    try {
      examples.emplace(read_clock(file.source), file.source.path.string());
    } catch (const InputError&) {
      // As above.
    }
  }
  if (!examples.contains(GpsClock::Kind::weekly) || !examples.contains(GpsClock::Kind::dated))
    return;
  monitor.warning(fmt::format(
      "gps_time mixes two clocks, so it means nothing where their scans meet: {} has seconds of a "
      "week that it does not name, and {} has standard GPS time. Convert the former to adjusted "
      "standard GPS time",
      examples[GpsClock::Kind::weekly], examples[GpsClock::Kind::dated]));
}

void check_path(const ScanSet& scans, const std::string& crs, Monitor& monitor) {
  const ReadOptions& options = scans.front().source.options;
  if (options.trajectory.empty()) return;
  const Bounds path = read_trajectory(options.trajectory, options.trajectory_crs)->bounds();
  const PathSample sample = sample_scans(scans);
  if (sample.bounds.empty()) return;
  const std::string boxes = both_boxes(path, sample.bounds, "a sample of the points");
  const PathFrame frame = read_path_frame(options.trajectory);
  if (frame.degrees && options.trajectory_crs.empty())
    throw InputError(options.trajectory,
                     "it is in latitude and longitude, but the scans declare no coordinate system "
                     "that these can be converted to: " +
                         boxes,
                     "export it in the scans' coordinates under the headings time, x, y and z, or "
                     "export the scans with their system");
  if (!sample.sightings.empty())
    report_misfit(judge_path(sample.sightings, known_metres(crs)), options, path, boxes, monitor);
  if (frame.degrees)
    monitor.note(
        fmt::format("{}: latitude and longitude are taken as on WGS 84, and converted to {}",
                    options.trajectory.string(), describe_crs(crs).name));
  if (frame.ellipsoidal && has_vertical_datum(crs) && !map_from_ellipsoid(crs, path.low))
    monitor.warning(fmt::format(
        "{}: its heights are above the ellipsoid, and PROJ has no geoid grid to convert them to "
        "{}, "
        "so the scanner may stand tens of metres too high or low. Export it with the scans' "
        "heights, or install the grid with `projsync`",
        options.trajectory.string(), describe_crs(crs).name));
}

void check_path_covers(const ReadOptions& options, const StoredPoints& points,
                       const TimeTally& times, Monitor& monitor) {
  const auto trajectory = read_trajectory(options.trajectory, options.trajectory_crs);
  const std::string ranges = fmt::format(
      "the trajectory runs from {:.3f} to {:.3f}, and the points' times from {:.3f} to {:.3f}",
      trajectory->begin(), trajectory->end(), times.earliest, times.latest);
  if (times.placed == 0)
    throw InputError(options.trajectory, "the times do not overlap: " + ranges,
                     "give the trajectory of this survey, and both in seconds of the GPS week or "
                     "both in adjusted standard GPS time");
  // The sample may have held none of the points that the trajectory places.
  Bounds box;
  for (const Entry entry : points.leaves.entries()) {
    if (entry.info.count > 0) box.add(entry.info.bounds);
  }
  const Bounds path = trajectory->bounds();
  report_misfit(judge_path(box, path, known_metres(points.crs)), options, path,
                both_boxes(path, box, "the points"), monitor);
  if (times.placed < points.count)
    monitor.warning(fmt::format("{}: {} of {} points get no line of sight from it: {}",
                                options.trajectory.string(), points.count - times.placed,
                                points.count, ranges));
}

}  // namespace ashlar
