#include "streaming/surface/contrast.hpp"

#include <algorithm>
#include <cmath>

#include "src/surface/contrast.hpp"
#include "streaming/engine/owners.hpp"
#include "streaming/ingest/pyramid.hpp"

namespace ashlar {
namespace {

/// Of a field's range: the least difference that matters, as it is for colours.
constexpr double step_share = 0.01;
/// The range is that of the means in so many voxels at most, which leaves out most strays.
constexpr std::uint64_t ranged_voxels = 20'000;

using StepLayer = Layer<double>;

/// See `Channels::steps`.
std::vector<double> measure_steps(Engine& engine, const Pyramid& fields) {
  const SumsLayer& level =
      *std::find_if(fields.levels.begin(), fields.levels.end() - 1,
                    [](const SumsLayer& sums) { return sums.totals().voxels <= ranged_voxels; });
  const auto measure = [&](Output<StepLayer>& output) {
    std::vector<double> steps;
    for (std::size_t k = 0; k < fields.labels.size(); ++k) {
      double least = INFINITY, most = -INFINITY;
      for (const Entry entry : level.entries()) {
        const auto record = level.read(entry);
        for (const double value : record.values.subspan(k * entry.info.count, entry.info.count)) {
          if (std::isfinite(value))
            std::tie(least, most) = std::pair(std::min(least, value), std::max(most, value));
        }
      }
      steps.push_back(fields.labels[k] ? 0 : most > least ? step_share * (most - least) : INFINITY);
    }
    output.add({}, steps);
  };
  const auto found = engine.run_once<StepLayer>(
      {.name = "ranges", .inputs = {level}, .kept = true}, [&] { return level.largest_record(); },
      measure);
  const auto record = found.read();
  return {record.items.begin(), record.items.end()};
}

Channels values_of(const SumsLayer& sums, const Brick& brick, std::span<const VoxelSum> voxels,
                   Array<double> steps) {
  Channels channels{{steps.begin(), steps.end()}, {}};
  channels.values.reserve(steps.size() * voxels.size());
  Owners owners(sums);
  for (const VoxelSum& voxel : voxels) {
    const auto owner = owners.of(brick, voxel.key);
    const Array<VoxelSum> all = owner.record->voxels;
    const std::size_t number = find_key(all, owner.key) - all.data();
    for (std::size_t k = 0; k < steps.size(); ++k)
      channels.values.push_back(owner.record->values[k * all.size() + number]);
  }
  return channels;
}

/// \param steps of the pyramid's fields; without them, its colours count
std::vector<MapLayer> map_contrast(Engine& engine, const Pyramid& pyramid, int levels,
                                   Array<double> steps) {
  std::vector<MapLayer> maps;
  const std::size_t channels = steps.empty() ? 3 : steps.size();
  Fingerprint options;
  for (const double step : steps) options.add(step);
  for (const SumsLayer& sums : std::span(pyramid.levels).first(levels)) {
    const auto kernel = [&](const Brick& brick, Output<MapLayer>& output,
                            const Near<SumsLayer>& near) {
      const std::vector<VoxelSum> voxels = in_key_order(near.gathered());
      write_map(
          output, brick,
          find_contrast(voxels,
                        steps.empty() ? colours_of(voxels) : values_of(sums, brick, voxels, steps),
                        brick.core()));
    };
    maps.push_back(
        map_bricks<MapLayer>(engine,
                             {.name = "contrast",
                              .options = options,
                              .bytes_per_voxel = 2 + channels / 2,
                              .kept = true,
                              .items = items_in(sums)},
                             kernel,
                             reads(sums, contrast_halo)
                                 .taking(3 * sizeof(VoxelSum) + 3 * sizeof(double) * channels)
                                 .reaching(contrast_halo)));
  }
  return maps;
}

}  // namespace

Contrast::Contrast(Engine& engine, const MethodInput& input, int levels) {
  const ExportOptions& exporting = input.options.exporting;
  const bool colours = usual_summing(input.survey).colours && !exporting.bare && !exporting.texture;
  if (!colours && input.fields.empty()) return;
  const Pyramid sums = build_pyramid(engine, input, levels);
  if (colours) maps_.push_back(map_contrast(engine, sums, levels, {}));
  if (input.site && input.site->field_steps.size() == input.fields.size())
    steps_ = input.site->field_steps;
  std::size_t first = 0;
  for (const Pyramid& group : build_field_pyramids(engine, input.points, input.fields, sums)) {
    if (first == steps_.size())
      std::ranges::copy(measure_steps(engine, group), std::back_inserter(steps_));
    maps_.push_back(
        map_contrast(engine, group, levels, std::span(steps_).subspan(first, group.labels.size())));
    first += group.labels.size();
  }
}

void Contrast::end_at(int level) {
  for (std::vector<MapLayer>& levels : maps_) {
    while (int(levels.size()) > level) levels.pop_back();
  }
}

BitGrid Contrast::needed(int level, const Window& window) const {
  BitGrid voxels(window.box);
  for (const std::vector<MapLayer>& levels : maps_) {
    if (level < int(levels.size())) voxels |= gather_voxels(levels[level], window);
  }
  return voxels;
}

std::vector<AnyLayer> Contrast::layers(int begin, int end) const {
  std::vector<AnyLayer> all;
  for (const std::vector<MapLayer>& levels : maps_) {
    for (int level = begin; level < std::min(end, int(levels.size())); ++level)
      all.push_back(levels[level]);
  }
  return all;
}

}  // namespace ashlar
