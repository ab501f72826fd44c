#include "streaming/run/advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace ashlar {
namespace {

/// Shares of the scanned area, and of the points: with less on the mesh, the run warns.
constexpr double least_cover = 0.9, least_near_share = 0.9;
/// Of the points. More that are missed in one place are a part of the scan, and no outliers.
constexpr double most_missed_together = 0.01;
/// Of the mesh's area.
constexpr double most_filled_share = 0.4;
constexpr std::size_t most_places = 3;

/// \param scale what the last digit or two should show
std::string describe_place(Vec3d at, double scale) {
  const int digits = std::clamp(1 - int(std::floor(std::log10(scale))), 0, 12);
  return fmt::format("({0:.{3}f}, {1:.{3}f}, {2:.{3}f})", at.x, at.y, at.z, digits);
}

std::string describe_places(const std::vector<Miss>& misses) {
  if (misses.empty()) return ", scattered all over";
  std::string text;
  for (std::size_t i = 0; i < std::min(most_places, misses.size()); ++i)
    text += fmt::format("{} {:.1f}% around {}", i == 0 ? ";" : ",", 100 * misses[i].share,
                        describe_place(misses[i].centre, misses[0].radius));
  return text;
}

std::string remedy_for_misses(const Report& report, const Plan& plan) {
  if (plan.graded)
    return "Foliage, wires, strays and parts thinner than their spacing make no surface";
  if (report.mesh.misses.empty()) return "If they are not outliers, try a larger --voxel";
  if (plan.method.closed)
    return fmt::format(
        "For an open surface there try --surface open; for a thin part, --voxel {:g}",
        report.voxel / 2);
  return fmt::format(
      "If the points there are sparse, try --voxel {:g}; vegetation and wires make no surface",
      2 * report.voxel);
}

}  // namespace

void warn_of_misses(Report& report, const Plan& plan, bool cropped, double near) {
  const Inspection& mesh = report.mesh;
  if (plan.method.closed && !cropped && !mesh.watertight)
    report.warnings.emplace_back("the mesh is not a closed manifold");
  if (mesh.cover.value_or(1) < least_cover) {
    report.warnings.push_back(fmt::format(
        "the mesh misses {:.0f}% of the scanned area{}. {}", 100 * (1 - mesh.cover.value_or(1)),
        describe_places(mesh.uncovered),
        plan.graded ? "The points there may be too noisy, or from scans that disagree"
                    : "One voxel size does not suit all of the scan; crust with --surface open or "
                      "closed, and without --uniform, follows the spacing"));
  }
  if (mesh.near_share < least_near_share ||
      (!mesh.misses.empty() && mesh.misses[0].share > most_missed_together)) {
    report.warnings.push_back(fmt::format(
        "the mesh misses the data: {:.1f}% of the points lie more than {} from it{}. {}",
        100 * (1 - mesh.near_share), plan.graded ? "two voxels" : report.unit(near),
        describe_places(mesh.misses), remedy_for_misses(report, plan)));
  }
  if (mesh.filled_share > most_filled_share) {
    report.warnings.push_back(fmt::format(
        "{:.0f}% of the mesh spans holes, where there are no points", 100 * mesh.filled_share));
  }
}

void note_denied(const Report& report, Monitor& monitor) {
  for (const bool reflections : {false, true}) {
    double area = 0;
    const Denied* largest = nullptr;
    for (const Denied& one : report.denied) {
      if ((one.reflection != 0) != reflections) continue;
      area += one.area;
      if (largest == nullptr && !one.bounds.empty()) largest = &one;
    }
    if (largest == nullptr) continue;
    monitor.note(fmt::format(
        "An area of {} was left out, because it {}. Its largest part is around {}. Give "
        "--keep-moved to keep it.",
        report.unit.area(area),
        reflections ? "was seen only in a mirror" : "has moved: other stations saw through it",
        describe_place((largest->bounds.low + largest->bounds.high) / 2,
                       max_component(largest->bounds.size()))));
  }
}

void warn_of_disagreements(Report& report, const ScanSet& scans) {
  const std::vector<Disagreement>& pairs = report.mesh.disagreements;
  for (std::size_t i = 0; i < std::min(most_places, pairs.size()); ++i) {
    const auto name = [&](std::uint32_t scan) {
      return scans.at(scan).source.path.filename().string();
    };
    report.warnings.push_back(fmt::format(
        "{} and {} disagree by {} around {}{}; {}", name(pairs[i].scan), name(pairs[i].other),
        report.unit(pairs[i].offset), describe_place(pairs[i].position, pairs[i].offset),
        i + 1 == most_places && pairs.size() > most_places
            ? fmt::format(", and {} more pairs by less", pairs.size() - most_places)
            : "",
        report.alignment ? "register them again, or leave one out"
                         : "give --align to refine their poses"));
  }
}

void warn_of_points(Report& report, const Survey& survey) {
  if (survey.noise > survey.width() / 50) {
    report.warnings.push_back(
        fmt::format("the points scatter by {}, which is {:.0f}% of their extent, so the mesh "
                    "is only a rough shape. "
                    "If they should not fill a volume, check the file's columns and units",
                    report.unit(survey.noise), 100 * survey.noise / survey.width()));
  }
  if (survey.coordinate_step > report.voxel / 8) {
    report.warnings.push_back(
        fmt::format("the input is float32, which this far from the origin is rounded to steps of "
                    "{}: too coarse for a voxel of {}. "
                    "Export it again as double or LAS, or relative to a local origin",
                    report.unit(survey.coordinate_step), report.unit(report.voxel)));
  }
}

}  // namespace ashlar
