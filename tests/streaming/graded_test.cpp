// Properties of `crust` on random level maps, which come from scans of random density.
#include <set>

#include "src/base/random.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/methods/graded/octree.hpp"
#include "tests/support/meshes.hpp"
#include "tests/support/whole_cut.hpp"

namespace ashlar::testing {
namespace {

class RandomLevels : public ::testing::TestWithParam<unsigned> {
 protected:
  /// A sphere or a torus, sparse but for some patches that are up to 200 times denser.
  RandomLevels() {
    Random random(GetParam());
    std::vector<std::pair<Vec3d, double>> patches;
    rewrite_scan(job, [&](Vec3d p, Vec3f) {
      if (patches.size() < 5 && random.below(20) == 0)
        patches.emplace_back(p, std::pow(0.4, double(patches.size())));
      double kept = 0.005;
      for (const auto& [centre, share] : patches) {
        if (norm(p - centre) < 0.2 / std::pow(share, 0.3)) kept = std::max(kept, share);
      }
      return random.uniform() < kept ? line(p) : "";
    });
    job.options.surface = "closed";
  }

  const unsigned genus = GetParam() % 2;
  SynthOptions shape{.shape = genus == 1 ? "torus" : "sphere",
                     .points = 700'000,
                     .noise = 0.0005,
                     .seed = GetParam()};
  Job job{shape};
};

TEST_P(RandomLevels, TheMeshIsOneSolidWhateverTheBricks) {
  const Report report = job.run();
  EXPECT_GE(report.mesh.levels.size(), 4);
  expect_solid(job, report, 1, genus);
  const Mesh mesh(job.options.output);
  EXPECT_LT(mesh.error(shape), 0.004);
  job.options.brick = GetParam() % 4 < 2 ? 16 : 32;
  job.run();
  EXPECT_TRUE(Mesh(job.options.output).canonical() == mesh.canonical());
}

TEST_P(RandomLevels, TheCutEqualsThatOfTheWholeGraph) {
  Engine engine(Store::open_or_create(job.folder / "store"), test_resources, job.monitor);
  const ScanSet scans = find_scans(job.options.inputs);
  const StoredPoints points = ingest_points(engine, scans);
  const Survey survey = survey_points(engine, points);
  const MethodInput input{scans, points, survey, {0.02, 16}, job.options};
  const Planes planes = find_planes(engine, input, Evidence::none, {});
  const Window all{{}, Box::around({}, 90)};
  int compared = 0;
  for (const auto& level : graded::label_levels(
           engine, graded::map_levels(engine, planes, graded::find_facets(engine, planes, {}), {}),
           planes.evidence, {})) {
    if (!level.cut) continue;
    std::vector<graded::CutNode> nodes;
    for_each_record(level.layer, all, [&](const Entry& entry, Vec3i corner) {
      for (const auto record = level.layer.read(entry); graded::CutNode node : record.cut_nodes) {
        node.key = node.key.moved(corner);
        nodes.push_back(node);
      }
    });
    ASSERT_EQ(nodes.size(), level.layer.totals().free_nodes);
    const CutGraph graph = cut_graph(in_key_order(nodes), all.box);
    const std::vector<bool> sides = whole_cut(graph);
    std::vector<CellKey> inside;
    for (std::size_t i = 0; i < sides.size(); ++i) {
      if (sides[i]) inside.push_back(graph.keys[i]);
    }
    std::vector<CellKey> by_bricks = level.cut->inside(all);
    std::ranges::sort(by_bricks);
    EXPECT_TRUE(by_bricks == inside);
    ++compared;
  }
  EXPECT_GE(compared, 3);
}

TEST_P(RandomLevels, AScanTooLargeForOneTaskGetsItsSignsFromAGuideWhateverTheBricks) {
  const ScanSet scans = find_scans(job.options.inputs);
  std::set<std::uint64_t> patches;
  const auto normals = [&](int brick, std::size_t most_bytes) {
    const TempFolder folder;
    Engine engine(Store::open_or_create(folder / "store"), test_resources, job.monitor);
    const StoredPoints points = ingest_points(engine, scans);
    const Survey survey = survey_points(engine, points);
    const MethodInput input{scans, points, survey, {0.02, brick}, job.options};
    const Planes planes = find_planes(engine, input, Evidence::none, {.most_bytes = most_bytes});
    const std::optional signs = planes.signs.value().read();
    EXPECT_EQ(signs->guide.empty(), most_bytes == SignOptions{}.most_bytes);
    EXPECT_LE(signs->guide.size() * sign_bytes_per_patch, most_bytes);
    const Window all{{}, Box::around({}, 90)};
    std::vector<Vec3f> found;
    for (const SurfelLayer& level : planes.levels) {
      std::vector<Surfel> surfels = in_key_order(gather(level, all));
      const Place place = place_of(all, level.lattice(), planes);
      apply_signs(surfels, place, signs);
      for (const Surfel& surfel : surfels) {
        if (!surfel.is(Surfel::accepted)) continue;
        found.push_back(surfel.normal());
        patches.insert(patch_id(surfel, place));
      }
    }
    return found;
  };
  const std::vector<Vec3f> whole = normals(64, SignOptions{}.most_bytes);
  // It leaves no room for the links.
  const std::size_t little = patches.size() * sign_bytes_per_patch;
  const std::vector<Vec3f> guided = normals(64, little);
  ASSERT_GT(whole.size(), 1000);
  ASSERT_EQ(guided.size(), whole.size());
  std::size_t opposed = 0;
  for (std::size_t i = 0; i < whole.size(); ++i) opposed += int(guided[i] != whole[i]);
  EXPECT_LE(opposed, whole.size() / 200);
  EXPECT_TRUE(normals(16, little) == guided);
}

INSTANTIATE_TEST_SUITE_P(, RandomLevels, ::testing::Range(1U, 5U));

class SiteScan : public ::testing::TestWithParam<const char*> {};

TEST_P(SiteScan, BrickSizeDoesNotChangeTheSurface) {
  Job job({.shape = "site", .points = 60'000, .noise = 0.003, .from = GetParam()});
  if (GetParam() == std::string("drive")) {
    job.options.inputs = {job.folder / "frames"};
    write_synthetic_scan({.shape = "site", .points = 60'000, .noise = 0.003, .from = "drive"},
                         job.options.inputs[0]);
  }
  job.run();
  const auto expected = Mesh(job.options.output).canonical();
  job.options.brick = 16;
  job.run();
  EXPECT_TRUE(Mesh(job.options.output).canonical() == expected);
}

INSTANTIATE_TEST_SUITE_P(, SiteScan, ::testing::Values("tripods", "air", "drive"));

}  // namespace
}  // namespace ashlar::testing
