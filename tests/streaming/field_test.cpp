#include "tests/support/meshes.hpp"

namespace ashlar::testing {
namespace {

/// The gap is about (1, 0, 0).
void cut_a_gap(Job& job) {
  rewrite_scan(job, [](Vec3d p, Vec3f) { return p.x > 0 && std::abs(p.y) < 0.25 ? "" : line(p); });
}

/// Two prongs of a thick ring, whose rounded tips nearly touch at (1, 0, 0).
void bend_into_fingers(Job& job) {
  rewrite_scan(job, [](Vec3d p, Vec3f) {
    const double angle = std::atan2(p.y, p.x);
    if (std::abs(angle) > 0.39) return line(p);
    const double tip = std::copysign(0.39, angle);
    const Vec3d axis{std::cos(tip), std::sin(tip), 0};
    const Vec3d radial = normalized(Vec3d{p.x, p.y, 0});
    const double along = 1 - std::abs(angle) / 0.39;
    const Vec3d section = axis * dot(p - radial, radial) + Vec3d{0, 0, p.z};
    return line(axis + section * std::sqrt(1 - along * along) +
                Vec3d{axis.y, -axis.x, 0} * std::copysign(0.35 * along, angle));
  });
}

Report run_with(Job& job, const std::string& text) {
  job.options.constraints = job.folder / "constraints.txt";
  write_text_file(job.options.constraints, text);
  return job.run();
}

void expect_either_topology(Job& job, Vec3d place, const std::string& joining,
                            const std::string& parting) {
  job.options.store = job.folder / "store";
  const Report plain = job.run();
  ASSERT_FALSE(plain.weak_regions.empty());
  EXPECT_LT(norm(plain.weak_regions[0].position - place), 0.3);
  for (const char* method : {"field", "crust"}) {
    SCOPED_TRACE(method);
    job.options.method = method;
    expect_solid(job, run_with(job, joining), 1, 1);
    expect_solid(job, run_with(job, parting), 1, 0);
  }
}

const SynthOptions ring{.points = 30'000, .noise = 0.002, .relief = 0};

TEST(Field, AGapInARingIsWeakAndScribblesSettleIt) {
  Job job(ring, "field");
  cut_a_gap(job);
  expect_either_topology(job, {1, 0, 0},
                         "1 -0.15 0 inside 0.2\n1 0 0 inside 0.2\n1 0.15 0 inside 0.2\n",
                         "1 0 0 outside 0.2\n0.8 0 0 outside 0.2\n1.2 0 0 outside 0.2\n1 0 0.2 "
                         "outside 0.2\n1 0 -0.2 outside 0.2\n");
}

TEST(Field, FingersThatNearlyTouchAreWeakAndScribblesSettleThem) {
  Job job(ring, "field");
  bend_into_fingers(job);
  expect_either_topology(job, {1.05, 0, 0}, "1.05 0 0 inside 0.12\n", "1.05 0 0 outside\n");
}

TEST(Field, AWellSampledSphereHasNoWeakRegion) {
  const SynthOptions sphere{.shape = "sphere", .points = 50'000, .noise = 0.003};
  Job job(sphere, "field");
  const Report report = job.run();
  expect_solid(job, report, 1, 0);
  EXPECT_TRUE(report.weak_regions.empty());
  EXPECT_LT(Mesh(job.options.output).error(sphere), report.voxel / 10);
}

TEST(Field, BadAndContradictoryConstraintsAreNamedByLine) {
  Job job({.points = 3000}, "field");
  for (const auto& [text, message] : std::initializer_list<std::pair<const char*, const char*>>{
           {"# note\r\n\r\n1 0 0 insid\r\n", "line 3: the fourth field"},
           {"1 0 nan inside\n", "line 1: field 3"},
           {"1 0 0 inside\n1 0 inside", "line 2: this line has 3"},
           {"1 0 0 inside -1\n", "line 1: field 5"},
           {"1e9 0 0 inside\n", "line 1: this lies far"},
           {"1,0,0,Inside\n0 1 0 inside\n1 0 0 outside\n", "line 3: this contradicts line 1"}}) {
    try {
      run_with(job, text);
      ADD_FAILURE() << text;
    } catch (const InputError& error) {
      EXPECT_NE(std::string(error.what()).find(message), std::string::npos) << error.what();
    }
  }
}

}  // namespace

}  // namespace ashlar::testing
