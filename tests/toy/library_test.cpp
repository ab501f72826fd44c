// The library, built with the toy method.
#include <gtest/gtest.h>

#include <algorithm>

#include "include/ashlar/ashlar.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

TEST(ToyMethod, TheLibraryListsItAndSetsItsOption) {
  EXPECT_EQ(std::ranges::count(list_methods(), "toy"), 1);
  const std::vector<OptionInfo> options = list_options();
  const auto own = std::ranges::find(options, "toy_doublings", &OptionInfo::name);
  ASSERT_NE(own, options.end());
  EXPECT_EQ(own->type, "integer");

  const testing::TempFolder folder;
  write_synthetic_scan({.points = 20'000, .noise = 0.004}, folder / "scan.ply");
  const Result result =
      reconstruct({folder / "scan.ply"}, folder / "mesh.ply",
                  {.voxel = 0.02, .memory_bytes = 4ULL << 30U, .named = {{"toy_doublings", "2"}}});
  EXPECT_EQ(result.method, "toy");
  EXPECT_EQ(result.voxel, 0.08);
}

}  // namespace
}  // namespace ashlar
