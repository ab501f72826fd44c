#include "src/solid/graph.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/model/label_layer.hpp"
#include "streaming/solid/seeding.hpp"
#include "streaming/solid/stages.hpp"
#include "tests/support/meshes.hpp"
#include "tests/support/whole_cut.hpp"

namespace ashlar::solid {
namespace {

using namespace solid;

struct Case {
  const char* name;
  SynthOptions scan;
  int edge;
  int halo;
  std::size_t region_nodes;
};

void PrintTo(const Case& test, std::ostream* out) { *out << test.name; }

class PerBrickLabels : public ::testing::TestWithParam<Case> {};

/// Cuts the band by bricks and as a whole, and compares every voxel. \return the labels by bricks
LabelLayer compare_cuts(Engine& engine, const BandLayer& band, const Case& test) {
  CutProblem problem = cut_problem(band, test.halo);
  problem.region_nodes = test.region_nodes;
  const ExactCut cut(engine, problem);
  LabelLayer published = publish_labels(engine, band, cut);
  EXPECT_GT(cut.bracketed().undecided, 0) << "the bracket left nothing to settle";
  EXPECT_EQ(cut.settled().discharged > 0, test.region_nodes < 1000);

  const Window all{{}, Box::around({}, 80)};
  Band whole{gather(band, all), BitGrid(all.box)};
  EXPECT_EQ(whole.voxels.size(), band.totals().voxels);
  const auto by_key = [](const auto& a, const auto& b) { return a.key < b.key; };
  std::sort(whole.voxels.begin(), whole.voxels.end(), by_key);
  const CutGraph graph = octahedral_graph(whole.voxels, all.box);
  const std::vector<bool> sides = testing::whole_cut(graph);
  std::vector<CellKey> inside;
  for (std::size_t i = 0; i < sides.size(); ++i) {
    if (sides[i]) inside.push_back(graph.keys[i]);
  }
  std::vector<CellKey> by_bricks = cut.inside(all);
  std::sort(by_bricks.begin(), by_bricks.end());
  EXPECT_TRUE(by_bricks == inside);

  const std::vector<SurfaceVoxel> expected = apply_cut(whole, inside).surface;
  std::vector<SurfaceVoxel> actual = gather(published, all).surface;
  std::sort(actual.begin(), actual.end(), by_key);
  EXPECT_GT(expected.size(), 1000);
  EXPECT_TRUE(
      std::equal(actual.begin(), actual.end(), expected.begin(), expected.end(),
                 [](const SurfaceVoxel& a, const SurfaceVoxel& b) { return a.key == b.key; }));
  return published;
}

TEST_P(PerBrickLabels, EqualOneWholeVolumeCut) {
  const Case& test = GetParam();
  testing::Job job(test.scan);
  Engine engine(Store::open_or_create(job.folder / "store"), testing::test_resources, job.monitor);
  const StoredPoints points = ingest_points(engine, find_scans(job.options.inputs));
  const Survey survey = survey_points(engine, points);
  const Pyramid pyramid = build_pyramid(engine, points.leaves, {0.027, test.edge}, 4);
  const Densities densities = measure_densities(engine, pyramid, 1, survey);

  const SampleLayer coarse = find_samples(engine, pyramid, 1, nullptr, densities);
  const Seeding seeding = seed(engine, coarse, survey);
  LabelLayer guess = seeding.labels;
  for (const SampleLayer& samples :
       {coarse, find_samples(engine, pyramid, 0, &coarse, densities.finer(1))}) {
    const SampleLayer oriented = orient(engine, samples, guess, seeding.trust);
    guess = compare_cuts(engine, lay_band(engine, oriented, guess, seeding.band), test);
  }
}

TEST(FinestLevel, APlainSheetNeedsNoCutButAHoleDoes) {
  const auto share_cut = [](int holes) {
    testing::Job job(
        {.shape = "sphere", .points = 150'000, .noise = 0.003, .holes = holes, .hole_radius = 0.3});
    Engine engine(Store::open_or_create(job.folder / "store"), testing::test_resources,
                  job.monitor);
    const StoredPoints points = ingest_points(engine, find_scans(job.options.inputs));
    const Survey survey = survey_points(engine, points);
    const Pyramid pyramid = build_pyramid(engine, points.leaves, {0.02, 32}, 4);
    const Densities densities = measure_densities(engine, pyramid, 1, survey);
    const SampleLayer coarse = find_samples(engine, pyramid, 1, nullptr, densities);
    const Seeding seeding = seed(engine, coarse, survey);
    const BandLayer band =
        lay_band(engine, orient(engine, coarse, seeding.labels, 0), seeding.labels, seeding.band);
    const LabelLayer guess = publish_labels(engine, band, ExactCut(engine, cut_problem(band)));
    const SampleLayer oriented =
        orient(engine, find_samples(engine, pyramid, 0, &coarse, densities.finer(1)), guess, 0);
    const auto nodes = [&](bool finest) {
      const BandLayer fine =
          lay_band(engine, oriented, guess, {seeding.band.hole_cost, false, finest});
      return double(ExactCut(engine, cut_problem(fine)).bracketed().nodes);
    };
    return nodes(true) / nodes(false);
  };
  const double whole = share_cut(0);
  EXPECT_LT(whole, 0.3);
  EXPECT_GT(share_cut(5), whole + 0.05);
}

const SynthOptions noisy{.points = 40'000, .noise = 0.025, .outliers = 0.02};
const SynthOptions holed{.shape = "sphere",
                         .points = 40'000,
                         .noise = 0.005,
                         .holes = 5,
                         .hole_radius = 0.45,
                         .uneven = 5};

INSTANTIATE_TEST_SUITE_P(Cut, PerBrickLabels,
                         ::testing::Values(Case{"Noise", noisy, 32, 3, 200'000},
                                           Case{"Holes", holed, 64, 3, 200'000},
                                           Case{"NoiseByRegions", noisy, 16, 1, 8},
                                           Case{"HolesByRegions", holed, 16, 1, 300}));

}  // namespace
}  // namespace ashlar::solid
