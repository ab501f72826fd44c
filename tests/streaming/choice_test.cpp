#include "streaming/run/choice.hpp"

#include <gtest/gtest.h>

namespace ashlar {
namespace {

/// A metre across, with points 4 mm apart.
Findings even_scan(const ReconstructOptions& options) {
  Survey survey;
  survey.extent = {{}, Vec3d::all(1)};
  survey.spacing = survey.dense_spacing = survey.sparse_spacing = survey.sparsest_spacing = 0.004;
  survey.noise = 0.0005;
  return {options, survey, {0.006, 64}};
}

TEST(Choice, AnObjectNeedsNoPlanesAndASiteThatWasAskedForNoFlood) {
  ReconstructOptions options;
  Findings object = even_scan(options);
  ASSERT_TRUE(needs_enclosing(object));
  object.enclosing = {{.enclosing = 1}, true, false};
  EXPECT_FALSE(needs_planes(object));
  EXPECT_EQ(make_plan(object).method.form, "solid");

  options.surface = "open";
  Findings site = even_scan(options);
  EXPECT_FALSE(needs_enclosing(site));
  ASSERT_TRUE(needs_planes(site));
  site.planes = {"the scanner"};
  EXPECT_EQ(make_plan(site).method.form, "graded");
  EXPECT_FALSE(make_plan(site).method.closed);
  site.planes->no_inside = true;
  EXPECT_EQ(make_plan(site).method.name, "sheet");
}

TEST(Choice, LengthsCarryTheirUnitWhereItIsKnown) {
  const ReconstructOptions options;
  const auto said_in = [&](const std::string& crs) {
    Findings findings = even_scan(options);
    findings.unit = Unit({}, crs);
    findings.enclosing = {{.enclosing = 1}, true, false};
    return make_plan(findings).reasons.back();
  };
  EXPECT_TRUE(said_in("").starts_with("The voxel is 0.006, because the points lie 0.004 apart."));
  EXPECT_TRUE(said_in("EPSG:28992")
                  .starts_with("The voxel is 0.006 m, because the points lie 4 mm apart."));
  EXPECT_TRUE(said_in("EPSG:2263")
                  .starts_with("The voxel is 0.006 ft, because the points lie 0.004 ft apart."));
}

}  // namespace
}  // namespace ashlar
