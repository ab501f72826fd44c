// How the points of scans lie to a mesh, in figures. See docs/products.md.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "src/io/read/scan_reader.hpp"
#include "src/mesh/measure/distance_stats.hpp"
#include "src/mesh/measure/nearest_faces.hpp"
#include "src/products/projection.hpp"

namespace ashlar {

/// The points of some scans.
struct ProbeSource {
  ProbeWalk all;  ///< Numbered in their order.
  /// Uniform and repeatable; all of them if they are no more than the number given.
  std::function<std::vector<Probe>(std::size_t)> sample;
  /// These two are known once the sample has been taken.
  std::function<std::uint64_t()> count;
  std::function<std::string(std::uint32_t scan)> name;
};

/// Each station of a file counts as a scan. Its sample throws InputError if there are no points.
[[nodiscard]] ProbeSource probes_of_files(std::vector<ScanSource> files);

[[nodiscard]] TriangleWalk walk_of(const Soup& mesh);

/// Gives each its distance and normal, and leaves them in their order.
void measure_sample(const NearestFaces& mesh, std::vector<Probe>& sample);

/// Of signed distances, with the strays left out; all zero if every point is one.
struct DeviationFigures {
  std::uint64_t samples = 0, strays = 0;
  double mean = 0, rms = 0;
  double median = 0, p95 = 0;  ///< Without their signs.
  /// For each of the thresholds, the share of all the samples that lie no farther.
  std::vector<double> within;
};

struct DeviationOptions {
  std::optional<double> stray = {};  ///< A point farther from the mesh is one.
  std::vector<double> thresholds = {};
};

struct Deviations {
  static constexpr int bins = 40;

  DistanceStats fit;  ///< Without signs, and with the strays.
  double stray_distance = 0;
  std::vector<double> thresholds;
  DeviationFigures all;
  std::vector<std::pair<std::uint32_t, DeviationFigures>> scans;
  double range = 0;  ///< To either side, for pictures and the histogram. It holds nearly all.
  /// Shares of the samples. The first and the last bin lie beyond the range.
  std::array<double, bins + 2> histogram{};
};

/// \pre there is a sample
[[nodiscard]] Deviations summarise_deviations(std::span<const Probe> sample, const Extent& mesh,
                                              const DeviationOptions& options);

/// Every point in its order, as PLY, with `deviation`, `stray` and `scan`.
void write_deviations(const NearestFaces& mesh, const ProbeSource& points, double stray_distance,
                      const std::string& crs, const std::filesystem::path& scratch_folder,
                      const std::filesystem::path& output);

}  // namespace ashlar
