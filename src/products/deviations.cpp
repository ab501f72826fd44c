#include "src/products/deviations.hpp"

#include <map>

#include "src/base/error.hpp"
#include "src/base/external_sort.hpp"
#include "src/base/round_number.hpp"
#include "src/io/write/buffered_file.hpp"
#include "src/io/write/encodings.hpp"
#include "src/mesh/measure/reservoir.hpp"

namespace ashlar {
namespace {

/// In median distances, which are 13 standard deviations of any noise. Such a point is of something
/// that the mesh does not show.
constexpr double stray_medians = 20;
/// A scan that is out of register must show in the figures, so the limit is also some of its own
/// medians, up to so many of the whole's.
constexpr double stray_scan_medians = 3, most_stray_medians = 100;
/// For points without noise: of a triangle's size, or if that is less, of the mesh's.
constexpr double stray_triangles = 0.25, stray_extents = 0.0025;
/// In median distances. A longer tail is clutter, and would leave the pictures pale.
constexpr double widest_range = 8;
constexpr std::size_t default_thresholds = 6;

struct ScanFiles {
  std::vector<ScanSource> files;
  /// A file, and the number of a station in it.
  std::vector<std::pair<std::size_t, std::uint32_t>> scans = {};
  std::uint64_t count = 0;

  void walk(const ProbeVisitor& visit) {
    scans.clear();
    count = 0;
    PointBatch batch;
    for (std::size_t file = 0; file < files.size(); ++file) {
      std::map<std::uint32_t, std::uint32_t> known;
      for (const auto reader = open_scan(files[file]); reader->read(batch, 16'384);) {
        for (std::size_t i = 0; i < batch.size(); ++i) {
          const std::uint32_t map = batch.cells.empty() ? 0 : batch.cells[i].map;
          const auto [scan, added] = known.try_emplace(map, scans.size());
          if (added) scans.emplace_back(file, map);
          visit({batch.positions[i], count++, scan->second});
        }
      }
    }
  }

  [[nodiscard]] std::string name(std::uint32_t scan) const {
    const auto& [file, map] = scans.at(scan);
    const bool alone = (scan == 0 || scans[scan - 1].first != file) &&
                       (scan + 1 == scans.size() || scans[scan + 1].first != file);
    const std::string name = files[file].path.filename();
    return alone || map == 0 ? name : fmt::format("{}, scan {}", name, map);
  }
};

DeviationFigures figures_of(std::span<const double> distances, const Deviations& limits) {
  DeviationFigures figures{.samples = distances.size(), .within = {}};
  std::vector<double> kept;
  for (const double distance : distances) {
    if (std::abs(distance) > limits.stray_distance) continue;
    figures.mean += distance;
    kept.push_back(std::abs(distance));
  }
  figures.strays = distances.size() - kept.size();
  figures.mean /= double(std::max<std::size_t>(kept.size(), 1));
  const DistanceStats sizes = summarize_distances(std::move(kept));
  figures.rms = sizes.rms;
  figures.median = sizes.median;
  figures.p95 = sizes.p95;
  for (const double threshold : limits.thresholds) {
    const auto near = [&](double distance) { return std::abs(distance) <= threshold; };
    figures.within.push_back(double(std::ranges::count_if(distances, near)) /
                             double(distances.size()));
  }
  return figures;
}

double usual_stray_distance(double median,
                            const std::map<std::uint32_t, std::vector<double>>& by_scan,
                            const Extent& mesh) {
  double worst = 0;
  for (auto [scan, distances] : by_scan) {
    for (double& distance : distances) distance = std::abs(distance);
    worst = std::max(worst, summarize_distances(std::move(distances)).median);
  }
  return round_number_above(std::max(
      {std::clamp(stray_scan_medians * worst, stray_medians * median, most_stray_medians * median),
       std::min(stray_triangles * std::sqrt(2 * mesh.area / double(mesh.faces)),
                stray_extents * max_component(mesh.bounds.size())),
       1e-100}));
}

}  // namespace

ProbeSource probes_of_files(std::vector<ScanSource> files) {
  const auto scans = std::make_shared<ScanFiles>(ScanFiles{std::move(files)});
  const auto sample = [scans](std::size_t most) {
    Reservoir<Probe> reservoir(most);
    scans->walk([&](const Probe& probe) { reservoir.offer(probe); });
    if (scans->count == 0)
      throw InputError("the scans to measure against hold no finite points",
                       "name the scans that the mesh was made from");
    return std::move(reservoir).take();
  };
  return {[scans](const ProbeVisitor& visit) { scans->walk(visit); }, sample,
          [scans] { return scans->count; },
          [scans](std::uint32_t scan) { return scans->name(scan); }};
}

TriangleWalk walk_of(const Soup& mesh) {
  return [&mesh](const auto& visit) {
    mesh.for_each_in_order([&](std::span<const SoupFace> faces, const SoupLayout&) {
      for (const SoupFace& face : faces) visit(positions_of(face));
    });
  };
}

void measure_sample(const NearestFaces& mesh, std::vector<Probe>& sample) {
  std::size_t done = 0;
  mesh.measure([&](const ProbeVisitor& visit) { std::ranges::for_each(sample, visit); },
               [&](const Probe& probe) { sample[done++] = probe; });
  std::sort(sample.begin(), sample.end());
}

Deviations summarise_deviations(std::span<const Probe> sample, const Extent& mesh,
                                const DeviationOptions& options) {
  Deviations found;
  std::vector<double> distances;
  distances.reserve(sample.size());
  for (const Probe& probe : sample) distances.push_back(std::abs(probe.distance));
  found.fit = summarize_distances(distances);
  std::map<std::uint32_t, std::vector<double>> by_scan;
  for (const Probe& probe : sample) by_scan[probe.scan].push_back(probe.distance);
  found.stray_distance =
      options.stray.value_or(usual_stray_distance(found.fit.median, by_scan, mesh));
  found.thresholds = options.thresholds;
  for (double limit = found.stray_distance;
       options.thresholds.empty() && found.thresholds.size() < default_thresholds;
       limit = round_number_below(0.9 * limit))
    found.thresholds.push_back(limit);
  std::ranges::sort(found.thresholds);

  std::ranges::transform(sample, distances.begin(), &Probe::distance);
  found.all = figures_of(distances, found);
  found.range = round_number_above(std::max(
      std::min(found.all.p95, widest_range * found.all.median), 1e-3 * found.stray_distance));
  for (const double distance : distances) {
    if (std::abs(distance) > found.stray_distance) continue;
    const double bin = std::floor((distance / found.range + 1) * Deviations::bins / 2);
    found.histogram.at(int(std::clamp<double>(bin, -1, Deviations::bins)) + 1) +=
        1.0 / double(sample.size());
  }
  for (const auto& [scan, own] : by_scan) found.scans.emplace_back(scan, figures_of(own, found));
  return found;
}

void write_deviations(const NearestFaces& mesh, const ProbeSource& points, double stray_distance,
                      const std::string& crs, const std::filesystem::path& scratch_folder,
                      const std::filesystem::path& output) {
  ExternalSort<Probe> sorted(scratch_folder, 16 * mebibyte);
  mesh.measure(points.all, [&](const Probe& probe) { sorted.push(probe); });
  BufferedFile file(output);
  file.print(
      "ply\nformat binary_little_endian 1.0\ncomment made by Ashlar, as deviations\n{}"
      "element vertex {}\nproperty double x\nproperty double y\nproperty double z\n"
      "property float deviation\nproperty uchar stray\nproperty int scan\nend_header\n",
      crs_comments(crs), sorted.size());
  std::string row;
  std::move(sorted).drain([&](const Probe& probe) {
    row.clear();
    append_bytes(row, probe.position);
    append_bytes(row, float(std::clamp(probe.distance, -3e38, 3e38)));
    append_bytes(row, std::uint8_t(std::abs(probe.distance) > stray_distance));
    append_bytes(row, probe.scan);
    file.append(row);
  });
  file.commit();
}

}  // namespace ashlar
