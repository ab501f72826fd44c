#include <gtest/gtest.h>
#include <numbers>

#include "src/base/random.hpp"
#include "src/methods/carve/sensor_fit.hpp"

namespace ashlar::testing {
namespace {

using namespace carve;

Vec3d somewhere(Random& random) {
  return Vec3d{random.uniform(), random.uniform(), random.uniform()} * 2 - Vec3d::all(1);
}

TEST(Sensor, AConeHoldsEveryPointOfItsCubeAcrossTheWrapAndThePoles) {
  constexpr double pi = std::numbers::pi;
  const SensorModel station{
      Sensor::station, 200,     100,     1, {}, {{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}}, -pi,
      pi / 100,        -pi / 2, pi / 100};
  const SensorModel pinhole{
      Sensor::pinhole,
      200,
      100,
      0,
      {},
      {{{{80, 0, 100}}, {{0, 0, 1}}, {{0, 80, 50}}, {{0, 0, 1}}, {{0, 0, 1}}}}};
  Random random(1);
  for (const SensorModel& model : {station, pinhole}) {
    int seen = 0;
    for (int i = 0; i < 20'000; ++i) {
      const Vec3d centre = somewhere(random);
      const double half = 0.3 * random.uniform();
      const auto at = model.project(centre + somewhere(random) * half);
      if (!at || at->u < 0 || at->u > 200 || at->v < 0 || at->v > 100) continue;
      ++seen;
      const Cone cone = model.cone(centre, half).value();
      const auto holds = [&](double u) { return cone.low.u <= u && u <= cone.high.u; };
      ASSERT_TRUE(holds(at->u) ||
                  (model.full_turn != 0 && (holds(at->u - 200) || holds(at->u + 200))));
      ASSERT_TRUE(cone.low.v <= at->v && at->v <= cone.high.v);
      ASSERT_TRUE(cone.low.depth <= at->depth && at->depth <= cone.high.depth);
    }
    EXPECT_GT(seen, 1000);
  }
}

TEST(Sensor, AShearedAndFannedGridIsFittedAndAScrambledOneIsNot) {
  Random random(2);
  std::vector<GridPoint> points;
  for (int i = 0; i < 2000; ++i) {
    const Vec3d p = somewhere(random);
    points.push_back({p, 200 + 900 * p.y / (8 - p.z), 200 + 100 * p.x - 50 * p.z});
  }
  const RangeMap map{1, Sensor::sweep, 400, 400, {}, {}};
  EXPECT_LT(fit_sensor(map, points, 2000).value().residual, 0.01);
  for (GridPoint& point : points) point.row = 400 * random.uniform();
  const FittedSensor binned = fit_sensor(map, points, 2000).value();
  EXPECT_GT(binned.residual, largest_residual);
  EXPECT_EQ(binned.cells_per_pixel, 0);
}

}  // namespace

}  // namespace ashlar::testing
