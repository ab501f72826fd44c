#include "streaming/ingest/quantum.hpp"

#include <algorithm>
#include <limits>
#include <vector>

#include "src/points/quantum.hpp"

namespace ashlar {
namespace {

constexpr std::size_t probed_leaves = 9;

struct QuantumTotals {
  double step = 0;
  ASHLAR_FIELDS(step)
};

/// Of the scan that has the leaf's middle point.
double quantum_of(const PointLeaf& leaf, const ScanSet& scans) {
  const std::uint32_t scan = leaf.scans()[leaf.size() / 2];
  const Pose pose = scans.at(scan).source.pose.value_or(Pose{});
  const auto& [x, y, z] = pose.rotation_rows;
  // The rows of the inverse, scaled so that lengths stay those of the world.
  const Vec3d u{x.x, y.x, z.x}, v{x.y, y.y, z.y}, w{x.z, y.z, z.z};
  const std::array inverse{normalized(cross(v, w)), normalized(cross(w, u)),
                           normalized(cross(u, v))};
  std::vector<Vec3d> points;
  double farthest = 0;
  for (std::size_t i = 0; i < leaf.size(); ++i) {
    if (leaf.scans()[i] != scan) continue;
    const Vec3d p = leaf.position(i) - pose.translation;
    points.push_back({dot(inverse[0], p), dot(inverse[1], p), dot(inverse[2], p)});
    farthest = std::max(farthest, norm(p));
  }
  // Decimals that were kept as `float` are whole steps only to its precision.
  const double single = 2 * farthest * std::numeric_limits<float>::epsilon();
  const double step = find_quantum(points, single);
  return step > 0 ? step : find_quantum(points, single / (1 << 20));
}

}  // namespace

double measure_quantum(Engine& engine, const ScanSet& scans, const LeafLayer& leaves) {
  const auto measure = [&](auto& output) {
    const Entries all = leaves.entries();
    const std::size_t count = std::min(probed_leaves, all.size());
    std::vector<double> steps;
    for (std::size_t i = 0; i < count; ++i) {
      // Of each stretch the fullest, since a few points show no step.
      const Entries some = all.slice(i * all.size() / count, (i + 1) * all.size() / count);
      Entry fullest = some.front();
      for (const Entry entry : some)
        fullest = weight_of(entry) > weight_of(fullest) ? entry : fullest;
      steps.push_back(quantum_of(leaves.read(fullest), scans));
    }
    std::ranges::sort(steps);
    output.totals.step = steps[steps.size() / 2];
  };
  return engine
      .run_once<TotalsLayer<QuantumTotals>>(
          {.name = "quantum", .inputs = {leaves}, .kept = true},
          [&] { return 2 * mebibyte + leaves.largest_record(); }, measure)
      .totals()
      .step;
}

}  // namespace ashlar
