// The promises that every method keeps. Those on kills and memory are in test_every_method.py.
#include "streaming/model/method_info.hpp"
#include "tests/support/meshes.hpp"

namespace ashlar::testing {
namespace {

struct Case {
  std::string method;
  SynthOptions scan;
  double voxel;
};

std::ostream& operator<<(std::ostream& out, const Case& c) {
  return out << c.method << '_' << c.scan.shape;
}

SynthOptions rough(const char* shape) {
  return {.shape = shape,
          .points = 60'000,
          .noise = 0.004,
          .outliers = 0.02,
          .holes = 3,
          .hole_radius = 0.1,
          .uneven = 4};
}

class EveryMethod : public ::testing::TestWithParam<Case> {
 protected:
  EveryMethod() { job.options.voxel = GetParam().voxel; }
  Job job{GetParam().scan, GetParam().method};
};

TEST_P(EveryMethod, BrickSizeDoesNotChangeTheSurface) {
  const Inspection whole = job.run().mesh;
  ASSERT_EQ(whole.components, 1);
  const auto expected = Mesh(job.options.output).canonical();
  for (const int edge : {32, 16}) {
    job.options.brick = edge;
    const Inspection tiled = job.run().mesh;
    EXPECT_EQ(tiled.euler_characteristic, whole.euler_characteristic);
    EXPECT_EQ(tiled.boundary_loops, whole.boundary_loops);
    EXPECT_TRUE(Mesh(job.options.output).canonical() == expected) << "bricks of " << edge;
  }
}

TEST_P(EveryMethod, ThreadsAndMemoryChangeNoByte) {
  job.options.brick = 32;
  job.options.resources = {1, 1024 * mebibyte};
  job.run();
  const std::string expected = job.bytes();
  job.options.resources = {7, 8192 * mebibyte};
  job.run();
  EXPECT_TRUE(job.bytes() == expected);
}

std::vector<Case> method_cases() {
  return {{"crust", rough("torus"), 0.02},
          {"pu", rough("torus"), 0.025},
          {"field", rough("torus"), 0.025},
          {"sheet", rough("cross"), 0.018},
          {"carve",
           {.shape = "chair", .noise = 0.002, .outliers = 0.002, .views = 16, .pixels = 200},
           0.025}};
}

INSTANTIATE_TEST_SUITE_P(, EveryMethod, ::testing::ValuesIn(method_cases()));

TEST(MethodList, EveryMethodHasACase) {
  for (const Method& method : all_methods())
    EXPECT_GT(std::ranges::count(method_cases(), method.name, &Case::method), 0) << method.name;
}

}  // namespace
}  // namespace ashlar::testing
