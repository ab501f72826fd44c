#include "streaming/solid/voxel_normals.hpp"

#include "src/mesh/fit/point_fit.hpp"
#include "src/points/normal_estimate.hpp"
#include "streaming/ingest/pyramid.hpp"

namespace ashlar {
namespace {

SumsLayer estimate_normals(Engine& engine, const SumsLayer& sums,
                           const solid::SampleLayer& oriented, const Survey& survey) {
  const Lattice& lattice = sums.lattice();
  const double spacing = survey.spacing / lattice.voxel;
  const float usual = FitOptions::for_sampling(spacing, survey.noise / lattice.voxel,
                                               survey.fit_radius / lattice.voxel)
                          .radius;
  const normals::EstimateOptions options{
      std::clamp(usual, 2.0F, std::clamp(float(4 * spacing), 6.0F, 24.0F)),
      float(survey.noise / lattice.voxel)};
  const int halo = int(options.radius) + 1;
  const auto kernel = [&](const Brick& brick, Output<SumsLayer>& output,
                          const Near<solid::SampleLayer>& near, const Near<SumsLayer>&) {
    const Window& window = near.window;
    std::vector<VoxelSum> samples;
    std::vector<VoxelSum> own;
    std::vector<Vec3f> given;
    auto sample_list = near.gathered();
    // Both layers are visited in the same order, and the samples are some of the voxels.
    auto sample = sample_list.begin();
    for_each_item(sums, window, [&](VoxelSum voxel) {
      if (sample == sample_list.end() || sample->key != voxel.key) return;
      const Direction stored = std::exchange(voxel.outward, sample++->outward);
      samples.push_back(voxel);
      if (!brick.core().contains(voxel.key.cell())) return;
      own.push_back(voxel);
      given.push_back(survey.has_normals ? unpack_direction(stored) : Vec3f{});
    });
    const auto estimated =
        normals::estimate_normals(own, given, {samples, window.box, 0, {}}, options);
    std::vector<VoxelSum> found;
    for (std::size_t i = 0; i < own.size(); ++i) {
      own[i].outward = pack_direction(estimated[i].value_or(Vec3f{}));
      if (estimated[i]) found.push_back(own[i]);
    }
    write_brick(output, brick, found);
  };
  return map_bricks<SumsLayer>(engine,
                               {.name = "normals",
                                .options = Fingerprint::of(options.radius, options.noise),
                                .grain = 8,
                                .bytes_per_voxel = 4},
                               kernel, reads(oriented, halo), reads(sums, halo).taking(160));
}

}  // namespace

VoxelNormals find_normals(Engine& engine, const MethodInput& input, int levels) {
  const Survey& survey = input.survey;
  const int root = solid::root_level(survey, input.lattice.voxel);
  const Pyramid sums = build_pyramid(engine, input, root + 2);
  const solid::Solution coarse = solid::solve(engine, input, sums, std::min(root, 1), true);
  const solid::SampleLayer samples =
      coarse.level == 0
          ? coarse.samples
          : solid::find_samples(engine, sums, 0, &coarse.samples, coarse.densities.finer(1));
  const int trust = coarse.seeding.trust;
  SumsLayer found = estimate_normals(engine, sums.levels[0],
                                     solid::orient(engine, samples, coarse.labels, trust), survey);
  const bool propagated = trust == 0 && !coarse.seeding.closed;
  if (propagated) found = propagate_normals(engine, found, survey);
  found.keep();
  VoxelNormals result{{{found}, found.id()},
                      coarse,
                      trust < 0 ? -1 : 1,
                      propagated          ? "propagation"
                      : trust == 0        ? "inside and outside"
                      : survey.has_sights ? "lines of sight"
                                          : "stored normals"};
  extend_pyramid(engine, result.pyramid, levels);
  return result;
}

}  // namespace ashlar
