#include "streaming/ingest/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "src/base/external_sort.hpp"
#include "src/base/paged_array.hpp"
#include "src/base/random.hpp"
#include "src/geometry/local_fit.hpp"
#include "src/points/sampling.hpp"
#include "storage/octree.hpp"
#include "storage/point_leaf.hpp"

namespace ashlar {
namespace {

constexpr std::size_t most_patches = 64;
constexpr std::size_t total_probes = 2048;
/// In spacings. With more noise a probe's normal means little, as in foliage.
constexpr double flat_noise = 0.4;
/// The sparsest spacing over the densest. Range maps of an object stay under this.
constexpr double most_even_ratio = 6;
/// The vertical part of a wall's normal.
constexpr double wall_upward = 0.3;
/// The second spread over the first, of a whole scan and around a point, when all lie on a line.
/// Things far apart are as thin a whole, but have surfaces.
constexpr double line_breadth = 1e-3, local_line_breadth = 0.3;

struct ExtentTotals {
  double breadth = 0;  ///< The second spread of the points over the first.
  double coverage = 0;
  ASHLAR_FIELDS(breadth, coverage)
};
/// The extent is the bounds of its one record.
using ExtentLayer = TotalsLayer<ExtentTotals>;

struct ProbeRecord {
  Array<Probe> probes = {};
  Array<float> intensities = {};
  ASHLAR_FIELDS(probes, intensities)
};
struct ProbeTotals {
  bool normals = false, sights = false, colours = false;
  std::int64_t singles = 0;  ///< The points in float32, less the others.
  std::uint64_t points = 0, blind_points = 0;
  ASHLAR_FIELDS(normals, sights, colours, singles, points, blind_points)
};
using ProbeLayer = Layer<ProbeRecord, ProbeTotals>;

/// See `Survey`.
struct SamplingTotals {
  double spacing = 0, sparse_spacing = 0, noise = 0, fit_radius = 0, darkest = 0, brightest = 0;
  double dense_spacing = 0, sparsest_spacing = 0, steep_share = 0;
  double breadth = 0;  ///< The median `Probe::width`.
  double parallel_share = 0;
  ASHLAR_FIELDS(spacing, sparse_spacing, noise, fit_radius, darkest, brightest, dense_spacing,
                sparsest_spacing, steep_share, breadth, parallel_share)
};

struct WeighedLeaf {
  std::uint32_t number = 0, weight = 0;
};

struct PlacedLeaf {
  OctreeCell cell;
  WeighedLeaf leaf;

  friend bool operator<(const PlacedLeaf& a, const PlacedLeaf& b) {
    return in_morton_order(a.cell, b.cell) ||
           (!in_morton_order(b.cell, a.cell) && a.leaf.number < b.leaf.number);
  }
};

/// The leaves that weigh anything, in an order that keeps neighbours together.
struct LeavesInOrder {
  PagedArray<WeighedLeaf> leaves;
  std::uint64_t weight = 0;

  template <class Weigh>
  LeavesInOrder(const LeafLayer& layer, const Weigh& weigh) : leaves(layer.folder()) {
    ExternalSort<PlacedLeaf> sort(layer.folder(), 2 * mebibyte);
    for (const Entry entry : layer.entries()) {
      const WeighedLeaf leaf{std::uint32_t(entry.number), std::uint32_t(weigh(entry))};
      if (leaf.weight > 0) sort.push({{entry.info.key.cell, entry.info.key.level}, leaf});
      weight += leaf.weight;
    }
    std::move(sort).drain([&](const PlacedLeaf& placed) { leaves.push_back(placed.leaf); });
  }
};

/// Calls `visit` for the points of a leaf that lie in a box.
template <class Visit>
void for_each_within(const PointLeaf& leaf, const Bounds& box, Visit visit) {
  for (std::size_t i = 0; i < leaf.size(); ++i) {
    if (box.contains(leaf.position(i))) visit(leaf.position(i));
  }
}

/// A box around the bulk of the points, rounded outwards so that a few more do not move it.
Bounds around_bulk(std::span<const Vec3d> sample) {
  Bounds bulk;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<std::pair<double, double>> values;
    values.reserve(sample.size());
    for (const Vec3d p : sample) values.emplace_back(p[axis], 1);
    bulk.low[axis] = weighted_quantile(values, 0.01);
    bulk.high[axis] = weighted_quantile(values, 0.99);
  }
  const double width = max_component(bulk.size());
  if (!(width > 1e-200 && width < 1e200)) return {};
  const double step = std::ldexp(1.0, std::ilogb(width) - 3);
  for (int axis = 0; axis < 3; ++axis) {
    bulk.low[axis] = (std::floor(bulk.low[axis] / step) - 1) * step;
    bulk.high[axis] = (std::ceil(bulk.high[axis] / step) + 1) * step;
  }
  return bulk;
}

/// Writes the box of the points that lie near the bulk of them.
void measure_extent(const LeafLayer& leaves, Output<ExtentLayer>& output) {
  std::vector<Vec3d> sample = sample_points(leaves, 20'000);
  const Bounds near = around_bulk(sample);
  Bounds extent;
  for (const Entry entry : leaves.entries()) {
    output.stop_point();
    const Bounds& bounds = entry.info.bounds;
    if (near.contains(bounds.low) && near.contains(bounds.high)) {
      extent.add(bounds);
    } else if (near.overlaps(bounds)) {
      for_each_within(leaves.read(entry), near, [&](Vec3d p) { extent.add(p); });
    }
  }
  output.add({{}, 0, 0, extent});
  std::erase_if(sample, [&](Vec3d p) { return !extent.contains(p); });
  if (sample.empty()) return;
  const Vec3d spread = principal_axes(sample).spread;
  output.totals = {spread.z > 0 ? spread.y / spread.z : 0, outline_coverage(sample)};
}

double float_step(const Bounds& extent) {
  const double farthest = max_component(max(-extent.low, extent.high));
  return farthest > 0 ? std::ldexp(1.0, std::ilogb(farthest) - 23) : 0;
}

/// A site's longitudes and latitudes lie in a speck far from zero, next to heights in metres.
bool looks_like_degrees(const Bounds& extent) {
  const double across = std::max(extent.size().x, extent.size().y);
  const Vec3d farthest = max(-extent.low, extent.high);
  return across > 0 && across < 1 && farthest.x <= 360 && farthest.y <= 180 &&
         std::max(farthest.x, farthest.y) > 20 * across && extent.size().z > 50 * across;
}

using Patch = std::vector<std::size_t>;

/// Stretches of neighbouring leaves, spread evenly over the points.
std::vector<Patch> choose_patches(const LeafLayer& leaves, const Bounds& extent) {
  LeavesInOrder order(leaves, [&](const Entry& leaf) {
    return leaf.info.key.part == 0 && leaf.info.bounds.overlaps(extent) ? leaf.info.count : 0;
  });
  // Gives `visit` each leaf with the number of its patch, and returns how many patches there are.
  const auto for_each_leaf = [&](const auto& visit) {
    std::size_t patch = 0;
    for (std::uint64_t filled = 0, i = 0; i < order.leaves.size(); ++i) {
      const WeighedLeaf leaf = order.leaves[i];
      if ((filled += leaf.weight) > leaf_capacity) {
        ++patch;
        filled = leaf.weight;
      }
      visit(patch, leaf.number);
    }
    return patch + 1;
  };
  const std::size_t all = for_each_leaf([](std::size_t, std::size_t) {});
  std::vector<Patch> chosen(std::min(most_patches, all));
  std::size_t next = 0;
  for_each_leaf([&](std::size_t patch, std::size_t leaf) {
    const auto wanted = [&] { return (2 * next + 1) * all / (2 * chosen.size()); };
    if (patch > wanted()) ++next;
    if (patch == wanted()) chosen[next].push_back(leaf);
  });
  return chosen;
}

void sample_intensities(const PointLeaf& leaf, std::vector<float>& values) {
  const auto colours = leaf.colours();
  for (std::size_t i = 0; !colours.empty() && i < leaf.size(); i += 61) {
    if (const float value = intensity_of(colours[i]); value != 0) values.push_back(value);
  }
}

Tasks<ProbeLayer> plan_probing(const LeafLayer& leaves, const Bounds& extent) {
  const auto patches = std::make_shared<std::vector<Patch>>(choose_patches(leaves, extent));
  const auto memory = [](std::size_t) { return 4 * mebibyte; };
  return tasks_over<ProbeLayer>(
      patches->size(), 2, memory, [=](std::size_t i, Output<ProbeLayer>& output) {
        std::vector<Vec3d> points;
        std::vector<float> intensities;
        for (const std::size_t number : (*patches)[i]) {
          const PointLeaf leaf = leaves.read(leaves.entries()[number]);
          for_each_within(leaf, extent, [&](Vec3d p) { points.push_back(p); });
          output.totals.normals |= !leaf.normals().empty();
          output.totals.sights |= !leaf.sights().empty();
          output.totals.colours |= leaf.has_colours();
          output.totals.singles += std::int64_t(leaf.size()) * (leaf.single_precision() ? 1 : -1);
          output.totals.points += leaf.size();
          for (std::size_t j = 0; j < leaf.size(); ++j)
            output.totals.blind_points += int(leaf.sights()[j] == PackedDirection{});
          sample_intensities(leaf, intensities);
        }
        const RecordInfo info{{{}, 0, int(i)}, points.size(), 0, {}};
        output.add(info, probe_sampling(std::move(points), total_probes / patches->size()),
                   intensities);
      });
}

/// No fit to its neighbours, of any size, passes within a spacing of it.
bool is_stray(const Probe& probe) {
  return std::ranges::all_of(probe.misses,
                             [&](float miss) { return std::abs(miss) > probe.spacing; });
}

/// Black is 0, unless the scale runs below that, as in PTS or in decibels.
GreyScale grey_scale(std::vector<std::pair<double, double>>& intensities) {
  constexpr double clipped_share = 0.02, headroom = 1.1;
  if (intensities.empty()) return {};
  const double darkest = headroom * std::min(0.0, weighted_quantile(intensities, clipped_share));
  return {darkest,
          darkest + headroom * (weighted_quantile(intensities, 1 - clipped_share) - darkest)};
}

/// See `Survey`.
double parallel_share(std::span<const Probe> probes) {
  /// Of 15 degrees, by which the normals of a hand-held scan scatter.
  constexpr double least_cosine = 0.966;
  constexpr std::size_t candidates = 64;
  std::ptrdiff_t most = 0;
  for (std::size_t i = 0; i < probes.size(); i += probes.size() / candidates + 1) {
    most = std::max(most, std::ranges::count_if(probes, [&](const Probe& other) {
                      return std::abs(dot(other.normal, probes[i].normal)) > least_cosine;
                    }));
  }
  return double(most) / double(probes.size());
}

SamplingTotals summarize(const ProbeLayer& probes) {
  std::vector<std::pair<double, double>> spacings;
  std::vector<std::pair<double, double>> surface_spacings;
  std::vector<std::pair<double, double>> noises;
  std::vector<std::pair<double, double>> intensities;
  std::vector<std::pair<double, double>> breadths;
  double steep = 0, flat = 0;
  std::vector<Probe> all;
  for (const Entry entry : probes.entries()) {
    const auto record = probes.read(entry);
    for (const float intensity : record.intensities) intensities.emplace_back(intensity, 1);
    for (const Probe& probe : record.probes) {
      all.push_back(probe);
      breadths.emplace_back(probe.width, entry.info.count);
      if (probe.noise < flat_noise * probe.spacing) {
        flat += double(entry.info.count);
        steep += std::abs(probe.normal.z) < wall_upward ? double(entry.info.count) : 0;
      }
      spacings.emplace_back(probe.spacing, entry.info.count);
      if (!is_stray(probe)) surface_spacings.emplace_back(probe.spacing, entry.info.count);
      noises.emplace_back(probe.noise, entry.info.count);
    }
  }
  if (all.empty()) return {};
  const double spacing = weighted_quantile(spacings, 0.5);
  const double noise = weighted_quantile(noises, 0.5);
  const GreyScale greys = grey_scale(intensities);
  return {spacing,
          weighted_quantile(spacings, 0.9),
          noise,
          best_fit_radius(all, spacing, noise),
          greys.darkest,
          greys.brightest,
          weighted_quantile(spacings, 0.05),
          surface_spacings.empty() ? spacing : weighted_quantile(surface_spacings, 0.98),
          flat > 0 ? steep / flat : 1,
          weighted_quantile(breadths, 0.5),
          parallel_share(all)};
}

}  // namespace

Fingerprint fingerprint_of(const std::optional<Bounds>& crop) {
  const auto [low, high] = crop.value_or(Bounds{});
  return Fingerprint::of(low.x, low.y, low.z, high.x, high.y, high.z);
}

std::vector<Vec3d> sample_points(const LeafLayer& leaves, std::size_t most,
                                 const std::optional<Bounds>& crop) {
  LeavesInOrder order(leaves, [&](const Entry& leaf) {
    return !crop || crop->overlaps(leaf.info.bounds) ? weight_of(leaf) : 0;
  });
  const std::uint64_t total = order.weight;
  if (total == 0) return {};
  const std::uint64_t count = std::min<std::uint64_t>(most, total);
  // Points are taken a few at a time, so that a huge store does not have every leaf read.
  const std::uint64_t clump = std::clamp<std::uint64_t>(total >> 20U, 1, 16);
  const double step = double(total) / double(count) * double(clump);
  std::vector<Vec3d> sample;
  std::uint64_t passed = 0;
  for (std::uint64_t next = 0; next < order.leaves.size(); ++next) {
    const std::uint64_t weight = order.leaves[next].weight;
    passed += weight;
    const auto due = std::min(count, std::uint64_t(double(passed) / step) * clump);
    if (due <= sample.size()) continue;
    const PointLeaf leaf = leaves.read(leaves.entries()[order.leaves[next].number]);
    const std::uint64_t take = std::min(due - sample.size(), weight);
    for (std::uint64_t i = 0; i < take; ++i) {
      const std::uint64_t begin = i * weight / take;
      const std::uint64_t end = (i + 1) * weight / take;
      sample.push_back(leaf.position(begin + Random(sample.size()).below(end - begin)));
    }
  }
  if (crop) std::erase_if(sample, [&](Vec3d p) { return !crop->contains(p); });
  return sample;
}

Survey survey_points(Engine& engine, const StoredPoints& points) {
  const LeafLayer& leaves = points.leaves;
  engine.note_size(points.count);
  const auto measured = engine.run_once<ExtentLayer>(
      {.name = "extent", .inputs = {leaves}, .kept = true}, sampling_bytes,
      [&](auto& output) { measure_extent(leaves, output); });
  const Bounds extent = measured.entries().front().info.bounds;
  const ProbeLayer probes =
      engine.run({.name = "probe", .inputs = {leaves, measured}, .kept = true}, [&] {
        engine.charge(sampling_bytes);
        return plan_probing(leaves, extent);
      });
  const SamplingTotals sampling =
      engine
          .run_once<TotalsLayer<SamplingTotals>>(
              {.name = "survey", .inputs = {probes}, .kept = true}, mebibyte,
              [&](auto& output) { output.totals = summarize(probes); })
          .totals();
  const ProbeTotals found = probes.totals();
  Survey survey{
      sampling.spacing,
      sampling.sparse_spacing,
      sampling.noise,
      sampling.fit_radius,
      extent,
      found.normals,
      found.sights,
      found.singles > 0 ? float_step(extent) : 0,
      found.colours,
      {sampling.darkest, sampling.brightest},
      measured.totals().coverage,
      sampling.dense_spacing,
      sampling.sparsest_spacing,
      sampling.steep_share,
      double(found.blind_points) / double(found.points + 1),
      sampling.noise < flat_noise * sampling.spacing && sampling.breadth > local_line_breadth,
      sampling.parallel_share};
  if (survey.spacing == 0) {
    throw InputError(fmt::format("no surface: under {} of the {} points are distinct",
                                 least_probe_points, points.count),
                     "give a scan with more points");
  }
  if (looks_like_degrees(extent)) {
    throw InputError(
        "x and y look like degrees, and z like a height, so the axes do not share a unit",
        "reproject the points to a system in metres, such as UTM");
  }
  if (measured.totals().breadth < line_breadth && sampling.breadth < local_line_breadth) {
    throw InputError("no surface: all points lie on a line",
                     "check that the file's columns are x, y and z, in one unit");
  }
  return survey;
}

bool is_uneven(const Survey& survey) {
  return survey.sparsest_spacing > most_even_ratio * survey.dense_spacing;
}

double natural_voxel(const Survey& survey) {
  // On clean data the flatness of the triangles is the larger error, so they are made smaller.
  const double spacings = survey.noise < survey.spacing / 8 ? 1 : 1.5;
  return round_voxel(
      std::min(std::max(spacings * survey.spacing, 2 * survey.noise), survey.width() / 16));
}

double round_voxel(double voxel) {
  static constexpr std::array steps{1.0, 1.25, 1.5, 1.75, 2.0};
  const int octave = std::ilogb(voxel);
  return std::ldexp(steps[std::lround((std::ldexp(voxel, -octave) - 1) * 4)], octave);
}

double voxel_at_depth(const Survey& survey, int depth) {
  const int octave = std::ilogb(survey.width());
  return std::ldexp(1.0, octave + int(survey.width() > std::ldexp(1.0, octave)) - depth);
}

}  // namespace ashlar
