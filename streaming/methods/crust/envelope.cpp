#include "streaming/methods/crust/envelope.hpp"

#include "src/methods/crust/envelope.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/ingest/pyramid.hpp"

namespace ashlar {

namespace {

struct DensityTotals {
  double density = 0;  ///< See `summed_density`.
  ASHLAR_FIELDS(density)
};

MethodResult run_envelope(Engine& engine, const MethodInput& input) {
  const SumsLayer sums = build_pyramid(engine, input, 1).levels[0];
  const auto voxels = reads(sums, crust::envelope_halo).taking(160).reaching(6);
  const auto density = map_bricks<TotalsLayer<DensityTotals>>(
      engine, {.name = "density", .grain = 6, .bytes_per_voxel = 18, .kept = true},
      [](const Brick& brick, Output<TotalsLayer<DensityTotals>>& output,
         const Near<SumsLayer>& near) {
        output.totals.density = crust::summed_density(near.gathered(), brick.core());
      },
      voxels);
  const double usual = density.totals().density / 256 / double(input.points.count);
  const auto pieces = map_bricks<MeshLayer>(
      engine,
      {.name = "envelope", .options = Fingerprint::of(usual), .grain = 6, .bytes_per_voxel = 18},
      [&](Array<VoxelSum> near, Box core) { return crust::envelope(near, core, usual); }, voxels);
  const PrunedMesh pruned = remove_islands(engine, {pieces}, {0});
  return {pruned.mesh, pruned.islands, {}};
}

}  // namespace

Method crust::envelope_method() {
  return {.name = "crust", .run = run_envelope, .closed = true, .form = "envelope"};
}

}  // namespace ashlar
