#include "streaming/methods/field/coarse.hpp"

#include "streaming/model/label_layer.hpp"

namespace ashlar::field {
namespace {

constexpr std::size_t most_nodes = 18'000;
constexpr int most_across = 72;

struct Head {
  Placement placement;
  Box box;
};

int first_level(const Survey& survey, double voxel) {
  int level = std::max(1, crust::root_level(survey, voxel));
  while (survey.width() > std::ldexp(most_across * voxel, level)) ++level;
  return level;
}

Window window_at(const Survey& survey, const Lattice& lattice) {
  constexpr int edge = GradedOctree::top_edge;
  const Window scan = crust::whole_scan(survey, lattice, edge + 4);
  const Vec3l origin = (scan.origin >> GradedOctree::top) * edge;
  const Box top = scan.box.moved((scan.origin - origin).as<int>()).coarser(GradedOctree::top);
  return {origin, {top.low * edge, top.high * edge}, lattice.brick_edge};
}

}  // namespace

int levels_to_choose_from(const Survey& survey, double voxel) {
  return first_level(survey, voxel) + 3;
}

Layer store_coarse_scan(Engine& engine, const VoxelNormals& normals, const Survey& survey) {
  const Pyramid& pyramid = normals.pyramid;
  const double voxel = pyramid.lattice.voxel;
  const int root = crust::root_level(survey, voxel);
  const auto store = [&](TaskOutput& output) {
    for (int level = first_level(survey, voxel);; ++level) {
      const Window window = window_at(survey, pyramid.lattice.coarser(level));
      std::vector<VoxelSum> samples = gather<VoxelSum>(
          pyramid.levels[level],
          {window.origin, window.box.grown(-GradedOctree::top_edge - 2), window.brick_edge});
      if (level + 1 < levels_to_choose_from(survey, voxel) &&
          octree_of(samples, window.box).leaves() > most_nodes)
        continue;
      std::ranges::sort(samples, {}, &VoxelSum::key);
      const Window rough = crust::whole_scan(survey, pyramid.lattice.coarser(root), 2);
      const BitGrid rough_inside = crust::gather_labels(normals.coarse.root_labels, rough).inside;
      BitGrid inside(window.box);
      for_each_voxel(window.box, [&](Vec3i v) {
        const Vec3l twice = (window.origin + v.as<std::int64_t>()) * 2 + Vec3l::all(1);
        const Vec3i at = ((twice * (1 << (level - root)) >> 1) - rough.origin).as<int>();
        if (rough.box.contains(at) && rough_inside[at]) inside.set(v);
      });
      output.shard().add(
          {}, std::array{Head{{window.origin, std::ldexp(voxel, level), voxel}, window.box}},
          samples, inside.words());
      return output.tally("level", level);
    }
  };
  std::vector<Layer> inputs = pyramid.levels;
  inputs.push_back(normals.coarse.root_labels);
  return engine.run_once("coarse-scan", {}, inputs, [&] { return Task{32 * mebibyte, store}; });
}

CoarseScan load_coarse_scan(const Layer& layer) {
  const Record record = layer.map(layer.entries().front());
  const Head head = record.array<Head>(0).front();
  const std::span<const VoxelSum> samples = record.array<VoxelSum>(1);
  return {head.placement,
          head.box,
          {samples.begin(), samples.end()},
          {head.box, record.array<std::uint64_t>(2)}};
}

}  // namespace ashlar::field
