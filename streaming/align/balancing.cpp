#include "streaming/align/balancing.hpp"

#include <algorithm>

#include "src/align/recolouring.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {
namespace {

struct ChangeTotals {
  std::uint64_t changed = 0;
  ASHLAR_FIELDS(changed)
};
using ColourLayer = Layer<Colour, ChangeTotals>;
using ComparisonLayer = Layer<align::Comparison>;

std::vector<align::ColourSample> colour_samples(const PointLeaf& leaf, const Entry& entry,
                                                const Viewpoints& viewpoints) {
  if (weight_of(entry) <= 1 || !leaf.has_colours()) return {};
  const std::vector<Viewpoints::Origin> origins = viewpoints.origins(leaf);
  const auto sights = leaf.sights();
  const auto colours = leaf.colours();
  std::vector<align::ColourSample> samples(leaf.size());
  for (std::uint32_t i = 0; i < samples.size(); ++i) {
    const Vec3d position = leaf.position(i);
    samples[i] = {(position - entry.info.bounds.low).as<float>(),
                  sights[i].as<float>() / 32767.0F,
                  float(norm(origins[i].scanner.value_or(position) - position)),
                  origins[i].view,
                  i,
                  colours[i]};
  }
  return samples;
}

std::vector<Vec3d> measure_gains(Engine& engine, const StoredPoints& points,
                                 const Viewpoints& viewpoints,
                                 std::span<const std::optional<Vec3d>> kept) {
  const std::size_t views = viewpoints.fixed().size();
  std::vector<Vec3d> known;
  Fingerprint options;
  for (const std::optional<Vec3d>& gain : kept) {
    if (gain) known.push_back(*gain);
    const auto [red, green, blue] = gain.value_or(Vec3d{});
    options.add(Fingerprint::of(red, green, blue));
  }
  if (known.size() == views) return known;
  if (views < 2) return {Vec3d::all(1)};
  const ComparisonLayer compared = engine.run({"exposures", {}, layers_of(points)}, [&] {
    const auto job = [&](Entries leaves, std::size_t task, Output<ComparisonLayer>& output) {
      std::vector<align::Comparison> all;
      for (const Entry entry : leaves) {
        output.stop_point();
        auto samples = colour_samples(points.leaves.read(entry), entry, viewpoints);
        std::erase_if(samples, [&](const align::ColourSample& one) { return one.view >= views; });
        std::ranges::copy(align::compare_views(samples), std::back_inserter(all));
      }
      output.add({{{std::int64_t(task), 0, 0}}, all.size(), 0, {}}, all);
    };
    return leaf_tasks<ComparisonLayer>(points.leaves, sizeof(align::Comparison), job,
                                       points_per_short_task(points));
  });
  const auto gains = engine.run_once<Layer<Vec3d>>(
      {.name = "gains", .options = options, .inputs = {compared}, .kept = true},
      [&] { return mebibyte + compared.largest_record() + views * align::bytes_per_gain; },
      [&](auto& output) {
        output.add({}, align::find_gains(
                           views,
                           [&](const auto& visit) {
                             output.stop_point();
                             for (const Entry entry : compared.entries())
                               visit(compared.read(entry).items);
                           },
                           kept));
      });
  const auto record = gains.read();
  return {record.items.begin(), record.items.end()};
}

}  // namespace

std::vector<Vec3d> choose_gains(Engine& engine, const ScanSet& scans, const StoredPoints& points,
                                const Survey& survey, const ExportOptions& options,
                                std::span<const std::optional<Vec3d>> kept) {
  if (!survey.has_colours || options.raw_colours || options.bare) return {};
  return measure_gains(engine, points, Viewpoints(scans, points), kept);
}

void balance_colours(Engine& engine, const ScanSet& scans, const StoredPoints& points,
                     std::span<const Vec3d> gains, Survey& survey) {
  if (gains.empty()) return;
  const Viewpoints viewpoints(scans, points);
  const auto recolour = [&](const Entry& entry, Output<ColourLayer>& output) {
    const PointLeaf leaf = points.leaves.read(entry);
    auto samples = colour_samples(leaf, entry, viewpoints);
    std::vector<Colour> colours = align::recolour(samples, gains);
    std::size_t changed = 0;
    for (std::size_t i = 0; i < colours.size(); ++i)
      changed += int(colours[i] != leaf.colours()[i]);
    if (changed == 0) colours.clear();
    output.add({entry.info.key, colours.size(), 0, {}}, colours);
    output.totals.changed += changed;
  };
  const ColourLayer colours =
      engine.run({.name = "colours",
                  .options = Fingerprint::of(checksum(std::as_bytes(gains))),
                  .inputs = layers_of(points),
                  .kept = true},
                 [&] { return tasks_by_leaf<ColourLayer>(points, recolour); });
  if (colours.totals().changed > 0) survey.colours.emplace(colours);
}

std::vector<Gain> describe_gains(const ScanSet& scans, const StoredPoints& points,
                                 std::span<const Vec3d> gains) {
  if (std::ranges::all_of(gains, [](Vec3d one) { return one == Vec3d::all(1); })) return {};
  const Viewpoints viewpoints(scans, points);
  std::vector<Gain> named;
  for (std::uint32_t i = 0; i < gains.size(); ++i)
    named.push_back({viewpoints.name(i, scans), gains[i]});
  return named;
}

}  // namespace ashlar
