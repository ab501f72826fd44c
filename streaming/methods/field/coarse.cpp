#include "streaming/methods/field/coarse.hpp"

#include "streaming/model/label_layer.hpp"

namespace ashlar::field {
namespace {

constexpr std::size_t most_nodes = 18'000;
constexpr int most_across = 72;

int first_level(const Survey& survey, double voxel) {
  int level = std::max(1, solid::root_level(survey, voxel));
  while (survey.width() > std::ldexp(most_across * voxel, level)) ++level;
  return level;
}

Window window_at(const Survey& survey, const Lattice& lattice) {
  constexpr int edge = GradedOctree::top_edge;
  const Window scan = whole_scan(survey, lattice.voxel, edge + 4);
  const Vec3l origin = (scan.origin >> GradedOctree::top) * edge;
  const Box top = scan.box.moved((scan.origin - origin).as<int>()).coarser(GradedOctree::top);
  return {origin, {top.low * edge, top.high * edge}};
}

}  // namespace

int levels_to_choose_from(const Survey& survey, double voxel) {
  return first_level(survey, voxel) + 3;
}

CoarseLayer store_coarse_scan(Engine& engine, const VoxelNormals& normals, const Survey& survey) {
  const Pyramid& pyramid = normals.pyramid;
  const double voxel = pyramid.lattice().voxel;
  const int root = solid::root_level(survey, voxel);
  const auto store = [&](Output<CoarseLayer>& output) {
    for (int level = first_level(survey, voxel);; ++level) {
      const Window window = window_at(survey, pyramid.lattice().coarser(level));
      std::vector<VoxelSum> samples = gather(
          pyramid.levels[level], {window.origin, window.box.grown(-GradedOctree::top_edge - 2)});
      if (level + 1 < levels_to_choose_from(survey, voxel) &&
          octree_of(samples, window.box).leaves() > most_nodes)
        continue;
      std::ranges::sort(samples, {}, &VoxelSum::key);
      const Window rough = whole_scan(survey, std::ldexp(voxel, root), 2);
      const BitGrid rough_inside = gather(normals.coarse.root_labels, rough).inside;
      BitGrid inside(window.box);
      for_each_voxel(window.box, [&](Vec3i v) {
        const Vec3l twice = (window.origin + v.as<std::int64_t>()) * 2 + Vec3l::all(1);
        const Vec3i at = ((twice * (1 << (level - root)) >> 1) - rough.origin).as<int>();
        if (rough.box.contains(at) && rough_inside[at]) inside.set(v);
      });
      output.add(
          {}, std::array{CoarseHead{{window.origin, std::ldexp(voxel, level), voxel}, window.box}},
          samples, inside.words());
      output.totals.level = level;
      return;
    }
  };
  Stage stage{.name = "coarse-scan", .inputs = pyramid.first(pyramid.levels.size()), .kept = true};
  stage.inputs.push_back(normals.coarse.root_labels);
  return engine.run_once<CoarseLayer>(stage, 32 * mebibyte, store);
}

CoarseScan load_coarse_scan(const CoarseLayer& layer) {
  const auto record = layer.read();
  const CoarseHead head = record.head.front();
  return {head.placement,
          head.box,
          {record.samples.begin(), record.samples.end()},
          {head.box, record.inside}};
}

}  // namespace ashlar::field
