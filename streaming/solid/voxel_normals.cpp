#include "streaming/solid/voxel_normals.hpp"

#include "src/surface/voxel_normals.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/surface/planes.hpp"

namespace ashlar {
namespace {

/// Each sample takes the normal of its plane, on the finest level that has one; any other is a
/// stray. Where a closed solid passes plainly through a sample, that settles its side.
SumsLayer normals_of_samples(Engine& engine, const SumsLayer& sums,
                             const solid::SampleLayer& oriented, const Planes& planes,
                             bool has_normals, int facing, bool closed) {
  const auto window_of = [](const Brick& brick, int up) {
    return Window::around(brick, 0).coarser(up).grown(normal_reach);
  };
  const auto kernel = [&](const Brick& brick, Output<SumsLayer>& output,
                          const Near<solid::SampleLayer>& samples, const Near<SumsLayer>&,
                          const std::optional<SignLayer::View>& flipped) {
    const auto own = sums.read(brick);
    std::vector<VoxelSum> found;
    std::vector<solid::Sample> left = samples.gathered();
    for (int up = 0; up < int(planes.levels.size()) && !left.empty(); ++up) {
      const Window window = window_of(brick, up);
      std::vector<Surfel> near = gather(planes.levels[up], window);
      apply_signs(near, place_of(window, planes.levels[up].lattice(), planes), flipped);
      std::erase_if(near, [](const Surfel& surfel) { return !surfel.is(Surfel::accepted); });
      if (near.empty()) continue;
      const NormalFinder normals(near, window.box);
      const Vec3l corner = Window::around(brick, 0).remainder(up).as<std::int64_t>() * subvoxel;
      std::erase_if(left, [&](const solid::Sample& sample) {
        VoxelSum voxel = *find_key(own.voxels, sample.key);
        const std::optional<Vec3f> normal =
            normals.at(((corner + voxel.position().as<std::int64_t>()) >> up).as<int>(),
                       has_normals ? unpack_direction(voxel.outward) : Vec3f{});
        if (!normal) return false;
        const bool plain = closed && !sample.missed && !sample.tangled;
        const float side = plain ? dot(*normal, sample.outward.as<float>()) : float(facing);
        voxel.outward = pack_direction(side < 0 ? -*normal : *normal);
        found.push_back(voxel);
        return true;
      });
    }
    // A handful of points has no planes, and makes do with the directions that the solid gave them.
    for (const solid::Sample& sample :
         std::span(left).first(planes.accepted() == 0 ? left.size() : 0)) {
      if (sample.outward == Direction{}) continue;
      found.emplace_back(*find_key(own.voxels, sample.key)).outward =
          pack_direction(normalized(sample.outward.as<float>()));
    }
    write_brick(output, brick, in_key_order(std::move(found)));
  };
  const auto memory = [&](const Brick& brick) {
    std::size_t most = 0;
    for (int up = 0; up < int(planes.levels.size()); ++up)
      most = std::max(most, count_near(planes.levels[up], window_of(brick, up)));
    return 3 * sizeof(Surfel) * most;
  };
  return map_bricks<SumsLayer>(engine,
                               {.name = "normals",
                                .options = Fingerprint::of(has_normals, facing, closed),
                                .bytes_per_voxel = 1,
                                .more_bytes = memory,
                                .kept = true},
                               kernel, reads(oriented), reads(sums),
                               reads_signs(planes, {planes.levels.begin(), planes.levels.end()}));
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
  const int trust = coarse.seeding.trust, facing = trust < 0 ? -1 : 1;
  SignOptions sides = sign_options(input.options);
  if (trust == 0 && coarse.seeding.closed) sides.scanned_from = ScannedFrom::outside;
  const SumsLayer found = normals_of_samples(
      engine, sums.levels[0], solid::orient(engine, samples, coarse.labels, trust),
      find_planes(engine, input, survey.has_sights ? Evidence::sights : Evidence::none, sides),
      survey.has_normals, facing, coarse.seeding.closed);
  VoxelNormals result{{{found}, found.id()},
                      coarse,
                      facing,
                      trust != 0 ? survey.has_sights ? "lines of sight" : "stored normals"
                      : coarse.seeding.closed ? "inside and outside"
                                              : "propagation"};
  extend_pyramid(engine, result.pyramid, levels);
  return result;
}

}  // namespace ashlar
