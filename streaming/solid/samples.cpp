#include "streaming/solid/samples.hpp"

#include <cstdint>

#include "streaming/engine/map_bricks.hpp"

namespace ashlar::solid {
namespace {

struct BackgroundTotals {
  double density = 0;
  ASHLAR_FIELDS(density)
};

template <class L>
Grid<std::uint32_t> gather_counts(const L& layer, const Window& window) {
  Grid<std::uint32_t> counts(window.box);
  for_each_item(layer, window, [&](const auto& item) { counts[item.key.cell()] = item.count; });
  return counts;
}

template <class L>
SampleLayer select(Engine& engine, const SumsLayer& sums, const L& above,
                   const Densities& densities) {
  return map_bricks<SampleLayer>(
      engine,
      {.name = "occupy",
       .options = Fingerprint::of(densities.surface, densities.background),
       .grain = 128,
       .bytes_per_voxel = 4,
       .kept = true},
      [&](const Brick& brick, Output<SampleLayer>& output, const Near<SumsLayer>&,
          const Near<L>& parents) {
        write_brick(output, brick,
                    select_samples(sums.read(brick).voxels, gather_counts(above, parents.window),
                                   densities));
      },
      reads(sums), reads(above, 2).taking(0));
}

}  // namespace

Densities measure_densities(Engine& engine, const Pyramid& pyramid, int level,
                            const Survey& survey) {
  const SumsLayer sums = pyramid.counts(level);
  const Window window = whole_scan(survey, sums.lattice().voxel, 1);
  const auto background = engine.run_once<TotalsLayer<BackgroundTotals>>(
      {.name = "background", .inputs = {sums}, .kept = true},
      8 * window.box.volume() + 16 * mebibyte, [&](auto& output) {
        output.totals.density = background_density(gather_counts(sums, window));
      });
  const double across = sums.lattice().voxel / survey.sparse_spacing;
  return {across * across, background.totals().density};
}

SampleLayer find_samples(Engine& engine, const Pyramid& pyramid, int level,
                         const SampleLayer* parents, const Densities& densities) {
  return parents != nullptr
             ? select(engine, pyramid.counts(level), *parents, densities)
             : select(engine, pyramid.counts(level), pyramid.counts(level + 1), densities);
}

}  // namespace ashlar::solid
