#include "streaming/finish/surface_sample.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "src/base/random.hpp"
#include "src/grid/grid.hpp"
#include "src/points/sampling.hpp"
#include "streaming/ingest/survey.hpp"

namespace ashlar {
namespace {

/// Half go by the leaves' points, and half by their boxes. A share is then right to about 0.02.
constexpr double probe_count = 6000;
/// Of the points. The very sparsest are strays, which would count for huge areas.
constexpr double sparsest_counted = 0.998;
/// The mesh passes through a point if it is within this many spacings, or standard deviations.
constexpr double tolerated_spacings = 0.5, tolerated_noise = 3;
/// Two scans must overlap at this many of the sample for their offset to be believed.
constexpr std::size_t least_overlaps = 20;
/// A leaf is read for this many at least, so that a huge store does not have thousands read.
constexpr double clump = 4;

struct Probed {
  Vec3d position;
  float spacing, noise;
  double points;  ///< That it stands for.
};

PointGroup group_of(const PointLeaf& leaf, Vec3d origin) {
  PointGroup group;
  const auto scans = leaf.scans();
  const auto sights = leaf.sights();
  group.positions.resize(leaf.size());
  for (std::size_t i = 0; i < leaf.size(); ++i)
    group.positions[i] = (leaf.position(i) - origin).as<float>();
  group.scans.resize(scans.empty() ? 0 : leaf.size());
  for (std::size_t i = 0; i < group.scans.size(); ++i) group.scans[i] = scans[i];
  group.sights.resize(sights.empty() ? 0 : leaf.size());
  for (std::size_t i = 0; i < group.sights.size(); ++i) group.sights[i] = sights[i].as<float>();
  if (std::ranges::all_of(group.scans, [&](std::uint32_t scan) { return scan == group.scans[0]; }))
    group.scans.clear();
  return group;
}

/// The root of a leaf's points times its box's largest face: between even by points and by area.
double spread_weight(const Entry& leaf) {
  const Vec3d size = leaf.info.bounds.size();
  const double face = std::max({size.x * size.y, size.y * size.z, size.z * size.x});
  return face < 1e30 ? std::sqrt(face * double(leaf.info.count)) : 0;
}

/// Draws half of a leaf's probes evenly from its points, and half from the cells that those occupy.
/// A few sparse points may stand for most of its area, and would else be met only by luck.
class Lottery {
 public:
  Lottery(const PointGroup& group, double width) : chances_(group.positions.size()) {
    constexpr int cells_across = 32;
    const auto cell_of = [&](Vec3f p) {
      return min((p.as<double>() * (cells_across / width)).as<int>(), Vec3i::all(cells_across - 1));
    };
    Grid<int> counts(Box::cube(cells_across));
    int occupied = 0;
    std::vector<int*> cells(chances_.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      cells[i] = &counts[cell_of(group.positions[i])];
      occupied += int((*cells[i])++ == 0);
    }
    for (std::size_t i = 0; i < cells.size(); ++i)
      chances_[i] = 0.5 / double(cells.size()) + 0.5 / (double(occupied) * *cells[i]);
  }

  /// At even steps through the summed chances. \param visit gets each point and its chance
  template <class Visit>
  void draw(int count, double start, const Visit& visit) const {
    double passed = start;
    for (std::size_t i = 0; i < chances_.size(); ++i) {
      if ((passed += chances_[i] * count) < 1) continue;
      const double times = std::floor(passed);
      passed -= times;
      visit(i, chances_[i] / times);
    }
  }

 private:
  std::vector<double> chances_;
};

using Overlaps =
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::vector<std::pair<ScanOverlap, Vec3d>>>;

std::vector<Disagreement> find_disagreements(Overlaps&& overlaps) {
  std::vector<Disagreement> found;
  for (auto& [scans, places] : overlaps) {
    if (places.size() < least_overlaps) continue;
    std::ranges::sort(places, {}, [](const auto& place) {
      return std::pair(place.first.offset / place.first.tolerance, place.second);
    });
    const auto& [median, position] = places[places.size() / 2];
    if (median.offset > median.tolerance)
      found.push_back({scans.first, scans.second, position, median.offset});
  }
  std::ranges::stable_sort(found, std::greater{}, &Disagreement::offset);
  return found;
}

/// The probes that fall to one leaf.
struct Draw {
  std::size_t leaf;
  int count;
  double share, start;
};

std::vector<Draw> plan_draws(const LeafLayer& leaves, const std::optional<Bounds>& crop) {
  double all_points = 0, all_spread = 0;
  const auto wanted = [&](const Entry& leaf) { return !crop || crop->overlaps(leaf.info.bounds); };
  for (const Entry entry : leaves.entries()) {
    if (!wanted(entry)) continue;
    all_points += double(weight_of(entry));
    all_spread += spread_weight(entry);
  }
  std::vector<Draw> draws;
  double due = 0;
  Random random(1);
  for (const Entry entry : leaves.entries()) {
    if (!wanted(entry) || spread_weight(entry) == 0) continue;
    const double share =
        probe_count / 2 *
        (double(entry.info.count) / all_points + spread_weight(entry) / all_spread);
    if ((due += share) < clump) continue;
    draws.push_back({entry.number, int(due), share, random.uniform()});
    due -= draws.back().count;
  }
  return draws;
}

struct PlacedOverlap {
  ScanOverlap overlap;
  Vec3d position;
};
struct DrawnRecord {
  Array<Probed> probed = {};
  Array<PlacedOverlap> overlaps = {};
  ASHLAR_FIELDS(probed, overlaps)
};
using DrawnLayer = Layer<DrawnRecord>;

void probe_leaf(const LeafLayer& leaves, const Draw& draw, double noise,
                const std::optional<Bounds>& crop, Output<DrawnLayer>& output) {
  const Entry entry = leaves.entries()[draw.leaf];
  const PointLeaf leaf = leaves.read(entry);
  const PointGroup group = group_of(leaf, entry.info.bounds.low);
  std::vector<Probed> probed;
  std::vector<PlacedOverlap> overlaps;
  Lottery(group, max_component(entry.info.bounds.size()))
      .draw(draw.count, draw.start, [&](std::size_t i, double chance) {
        if (crop && !crop->contains(leaf.position(i))) return;
        if (const LocalSurface surface = local_surface(group, i, float(noise)); surface.flat)
          probed.push_back(
              {leaf.position(i), surface.spacing, surface.noise, 1 / (chance * draw.share)});
        if (const auto overlap = overlap_at(group, i))
          overlaps.push_back({*overlap, leaf.position(i)});
      });
  output.add({{{std::int64_t(draw.leaf), 0, 0}}, 0, 0, {}}, probed, overlaps);
}

void write_sample(const DrawnLayer& drawn, Output<SurfaceSample>& output) {
  std::vector<Probed> probed;
  Overlaps overlaps;
  for (const Entry entry : drawn.entries()) {
    const auto record = drawn.read(entry);
    probed.insert(probed.end(), record.probed.begin(), record.probed.end());
    for (const auto& [overlap, position] : record.overlaps)
      overlaps[{overlap.scan, overlap.other}].emplace_back(overlap, position);
  }
  std::ranges::stable_sort(probed, {}, &Probed::position);
  std::vector<std::pair<double, double>> spacings;
  spacings.reserve(probed.size());
  for (const Probed& point : probed) spacings.emplace_back(point.spacing, point.points);
  const double sparsest = probed.empty() ? 0 : weighted_quantile(spacings, sparsest_counted);
  std::vector<Vec3d> positions;
  std::vector<SurfacePoint> points;
  for (const Probed& point : probed) {
    const double spacing = std::min<double>(point.spacing, sparsest);
    positions.push_back(point.position);
    points.push_back({point.points * spacing * spacing,
                      std::max(tolerated_spacings * point.spacing, tolerated_noise * point.noise)});
  }
  output.add({}, positions, points, find_disagreements(std::move(overlaps)));
}

}  // namespace

SurfaceSample sample_surface(Engine& engine, const LeafLayer& leaves, double noise,
                             const std::optional<Bounds>& crop) {
  const DrawnLayer drawn = engine.run(
      {"surface-probe", Fingerprint::of(noise, fingerprint_of(crop).value()), {leaves}}, [&] {
        const auto draws = std::make_shared<std::vector<Draw>>(plan_draws(leaves, crop));
        constexpr std::size_t tasks = 16;
        return tasks_over<DrawnLayer>(
            draws->size(), draws->size() / tasks + 1, [](std::size_t) { return 4 * mebibyte; },
            [&, draws](std::size_t i, auto& output) {
              probe_leaf(leaves, (*draws)[i], noise, crop, output);
            });
      });
  return engine.run_once<SurfaceSample>({.name = "surface-sample", .inputs = {drawn}, .kept = true},
                                        2 * mebibyte,
                                        [&](auto& output) { write_sample(drawn, output); });
}

}  // namespace ashlar
