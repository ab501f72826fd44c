#include "streaming/ingest/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "src/base/random.hpp"
#include "src/geometry/local_fit.hpp"
#include "src/points/sampling.hpp"
#include "storage/octree.hpp"
#include "storage/point_leaf.hpp"

namespace ashlar {
namespace {

constexpr std::size_t most_patches = 64;
constexpr std::size_t total_probes = 2048;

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
void measure_extent(const Layer& leaves, TaskOutput& output) {
  std::vector<Vec3d> sample = sample_points(leaves, 20'000);
  const Bounds near = around_bulk(sample);
  Bounds extent;
  for (const IndexEntry& entry : leaves.entries()) {
    output.stop_point();
    const Bounds& bounds = entry.info.bounds;
    if (near.contains(bounds.low) && near.contains(bounds.high)) {
      extent.add(bounds);
    } else if (near.overlaps(bounds)) {
      for_each_within(PointLeaf(leaves.map(entry)), near, [&](Vec3d p) { extent.add(p); });
    }
  }
  output.shard().add({{}, 0, 0, extent});
  std::erase_if(sample, [&](Vec3d p) { return !extent.contains(p); });
  if (sample.empty()) return;
  const Vec3d spread = principal_axes(sample).spread;
  output.tally("breadth", spread.z > 0 ? spread.y / spread.z : 0);
  output.tally("coverage", outline_coverage(sample));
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

using Patch = std::vector<const IndexEntry*>;

/// Stretches of neighbouring leaves, spread evenly over the points.
std::vector<Patch> choose_patches(const Layer& leaves, const Bounds& extent) {
  std::vector<Patch> all(1);
  std::uint64_t filled = 0;
  for (const IndexEntry* leaf : leaves_in_space_order(leaves)) {
    if (leaf->info.key.part > 0 || !leaf->info.bounds.overlaps(extent)) continue;
    if (filled + leaf->info.count > leaf_capacity) {
      all.emplace_back();
      filled = 0;
    }
    all.back().push_back(leaf);
    filled += leaf->info.count;
  }
  const std::size_t count = std::min(most_patches, all.size());
  std::vector<Patch> chosen(count);
  for (std::size_t i = 0; i < count; ++i) chosen[i] = all[(2 * i + 1) * all.size() / (2 * count)];
  return chosen;
}

void sample_intensities(const PointLeaf& leaf, std::vector<float>& values) {
  const auto colours = leaf.colours();
  for (std::size_t i = 0; !colours.empty() && i < leaf.size(); i += 61) {
    if (const float value = intensity_of(colours[i]); value > 0) values.push_back(value);
  }
}

std::vector<Task> plan_probing(const Layer& leaves, const Bounds& extent) {
  const auto patches = std::make_shared<std::vector<Patch>>(choose_patches(leaves, extent));
  const auto memory = [](std::size_t) { return 4 * mebibyte; };
  return tasks_over(patches->size(), 16, memory, [=](std::size_t i, TaskOutput& output) {
    std::vector<Vec3d> points;
    std::vector<float> intensities;
    for (const IndexEntry* entry : (*patches)[i]) {
      const PointLeaf leaf(leaves.map(*entry));
      for_each_within(leaf, extent, [&](Vec3d p) { points.push_back(p); });
      output.tally("normals", leaf.normals().empty() ? 0 : 1);
      output.tally("singles", leaf.single_precision() ? double(leaf.size()) : -double(leaf.size()));
      output.tally("colours", leaf.has_colours() ? 1 : 0);
      sample_intensities(leaf, intensities);
      output.tally("sights", leaf.sights().empty() ? 0 : 1);
    }
    const RecordInfo info{{{}, 0, int(i)}, points.size(), 0, {}};
    output.shard().add(info, probe_sampling(std::move(points), total_probes / patches->size()),
                       intensities);
  });
}

void summarize(const Layer& probes, TaskOutput& output) {
  std::vector<std::pair<double, double>> spacings;
  std::vector<std::pair<double, double>> noises;
  std::vector<std::pair<double, double>> intensities;
  std::vector<Probe> all;
  for (const IndexEntry& entry : probes.entries()) {
    const Record record = probes.map(entry);
    for (const float intensity : record.array<float>(1)) intensities.emplace_back(intensity, 1);
    for (const Probe& probe : record.array<Probe>(0)) {
      all.push_back(probe);
      spacings.emplace_back(probe.spacing, entry.info.count);
      noises.emplace_back(probe.noise, entry.info.count);
    }
  }
  if (all.empty()) return;
  const double spacing = weighted_quantile(spacings, 0.5);
  const double noise = weighted_quantile(noises, 0.5);
  if (!intensities.empty()) output.tally("brightest", 1.1 * weighted_quantile(intensities, 0.98));
  output.tally("spacing", spacing);
  output.tally("sparse_spacing", weighted_quantile(spacings, 0.9));
  output.tally("noise", noise);
  output.tally("fit_radius", best_fit_radius(all, spacing, noise));
}

}  // namespace

std::vector<const IndexEntry*> leaves_in_space_order(const Layer& leaves) {
  std::vector<const IndexEntry*> order;
  for (const IndexEntry& entry : leaves.entries()) order.push_back(&entry);
  const auto cell = [](const IndexEntry* leaf) {
    return OctreeCell{leaf->info.key.cell, leaf->info.key.level};
  };
  std::stable_sort(order.begin(), order.end(), [&](const IndexEntry* a, const IndexEntry* b) {
    return in_morton_order(cell(a), cell(b));
  });
  return order;
}

std::vector<Vec3d> sample_points(const Layer& leaves, std::size_t most) {
  std::uint64_t total = 0;
  for (const IndexEntry& entry : leaves.entries()) total += weight_of(entry);
  const std::uint64_t count = std::min<std::uint64_t>(most, total);
  // Points are taken a few at a time, so that a huge store does not have every leaf read.
  const std::uint64_t clump = std::clamp<std::uint64_t>(total >> 20U, 1, 16);
  const double step = double(total) / double(count) * double(clump);
  std::vector<Vec3d> sample;
  std::uint64_t passed = 0;
  for (const IndexEntry* entry : leaves_in_space_order(leaves)) {
    const std::uint64_t weight = weight_of(*entry);
    passed += weight;
    const auto due = std::min(count, std::uint64_t(double(passed) / step) * clump);
    if (due <= sample.size()) continue;
    const PointLeaf leaf(leaves.map(*entry));
    const std::uint64_t take = std::min(due - sample.size(), weight);
    for (std::uint64_t i = 0; i < take; ++i) {
      const std::uint64_t begin = i * weight / take;
      const std::uint64_t end = (i + 1) * weight / take;
      sample.push_back(leaf.position(begin + Random(sample.size()).below(end - begin)));
    }
  }
  return sample;
}

Survey survey_points(Engine& engine, const StoredPoints& points) {
  const Layer& leaves = points.leaves;
  const Layer measured = engine.run_once("extent", {}, {leaves}, [&] {
    return Task{4 * mebibyte + 32 * leaves.entries().size(),
                [&](TaskOutput& output) { measure_extent(leaves, output); }};
  });
  const Bounds extent = measured.entries().front().info.bounds;
  const Layer probes =
      engine.run({"probe", {}, {leaves, measured}, [&] { return plan_probing(leaves, extent); }});
  const Layer summary = engine.run_once("survey", {}, {probes}, [&] {
    return Task{mebibyte, [&](TaskOutput& output) { summarize(probes, output); }};
  });
  const Survey survey{summary.total("spacing"),
                      summary.total("sparse_spacing"),
                      summary.total("noise"),
                      summary.total("fit_radius"),
                      extent,
                      probes.total("normals") > 0,
                      probes.total("sights") > 0,
                      probes.total("singles") > 0 ? float_step(extent) : 0,
                      probes.total("colours") > 0,
                      summary.total("brightest"),
                      measured.total("coverage")};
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
  if (measured.total("breadth") < 1e-3) {
    throw InputError("no surface: all points lie on a line",
                     "check that the file's columns are x, y and z, in one unit");
  }
  return survey;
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
