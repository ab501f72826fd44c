#include <gtest/gtest.h>
#include <numbers>

#include "src/base/random.hpp"
#include "src/methods/carve/ballot.hpp"
#include "src/methods/carve/sensor_fit.hpp"
#include "tests/src/surfaces.hpp"

namespace ashlar::testing {
namespace {

using namespace carve;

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
      const Vec3d centre = random_offset(random);
      const double half = 0.3 * random.uniform();
      const auto at = model.project(centre + random_offset(random) * half);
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
    const Vec3d p = random_offset(random);
    points.push_back({p, 200 + 900 * p.y / (8 - p.z), 200 + 100 * p.x - 50 * p.z});
  }
  const RangeMap map{1, Sensor::sweep, 400, 400, {}, {}};
  EXPECT_LT(fit_sensor(map, points, 2000).value().residual, 0.01);
  for (GridPoint& point : points) point.row = 400 * random.uniform();
  const FittedSensor binned = fit_sensor(map, points, 2000).value();
  EXPECT_GT(binned.residual, largest_residual);
  EXPECT_EQ(binned.cells_per_pixel, 0);
}

class OneTile : public DepthMap {
 public:
  explicit OneTile(Tile tile)
      : tile_(std::move(tile)),
        view_{tile_.depths.data(), tile_.pyramid.data(), tile_.pyramid.back()} {}
  const TileView& tile(int, int, int) override { return view_; }

 private:
  Tile tile_;
  TileView view_;
};

Tile tile_of(const std::function<std::optional<float>(int, int)>& depth_at,
             const TileOptions& options) {
  TileBuilder builder;
  for_each_voxel({{}, {tile_edge, tile_edge, 1}}, [&](Vec3i v) {
    if (const auto depth = depth_at(v.x, v.y))
      builder.add({0, std::int16_t(v.x), std::int16_t(v.y), *depth});
  });
  return builder.finish(options);
}

TEST(DepthMap, ARangeHoldsEveryPixelOfItsBoxAndLittleElse) {
  Random random(3);
  const Tile tile = tile_of([&](int x, int) { return float(x + random.uniform()); }, {});
  OneTile map(tile);
  for (int trial = 0; trial < 300; ++trial) {
    const auto pixel = [&] { return int(random.below(tile_edge)); };
    const auto [left, right] = std::minmax({pixel(), pixel()});
    const int top = pixel();
    const int bottom = std::min(top + (right - left) / 2, tile_edge - 1);
    DepthRange exact;
    for_each_voxel({{left, top, 0}, {right + 1, bottom + 1, 1}}, [&](Vec3i v) {
      exact.add({tile.depths[v.y * tile_edge + v.x], tile.depths[v.y * tile_edge + v.x]});
    });
    const DepthRange range = map.range({left, top, right, bottom});
    ASSERT_LE(range.least, exact.least);
    ASSERT_GE(range.greatest, exact.greatest);
    ASSERT_LE(range.greatest - range.least, 3 * (right - left + 1));
  }
}

TEST(DepthMap, ALoneGapIsFilledAndTheMarginOfAWideOneProvesNothing) {
  const Tile tile = tile_of(
      [](int x, int y) {
        return x < 50 && (x != 9 || y != 9) ? std::optional(5.0F) : std::nullopt;
      },
      {presumed_depth, 2, {}});
  const float* row = &tile.depths[9 * tile_edge];
  EXPECT_EQ(row[9], 5);
  EXPECT_EQ(row[51], unknown_depth);
  EXPECT_EQ(row[52], presumed_depth);
}

/// A pinhole's view of the ball, from far along an axis, with all the scene in its image.
struct BallView {
  BallView(int axis, double sign, float missing)
      : model(looking(axis, sign)),
        map(tile_of([&](int x, int y) { return depth_at(x, y); }, {missing, 0, {}})) {}

  static SensorModel looking(int axis, double sign) {
    const Vec3d ahead = Vec3d::unit(axis) * sign;
    const auto across = [&](int by) {
      return LinearForm{Vec3d::unit((axis + by) % 3) * 250 + ahead * (tile_edge / 2.0)};
    };
    return {Sensor::pinhole,
            tile_edge,
            tile_edge,
            0,
            middle - ahead * 100,
            {{across(1), {ahead}, across(2), {ahead}, {ahead}}}};
  }

  [[nodiscard]] std::optional<float> depth_at(int x, int y) const {
    const Ray ray = model.ray(x + 0.5, y + 0.5);
    const Vec3d to_middle = middle - model.origin - ray.start;
    const double nearest = dot(to_middle, ray.step) / dot(ray.step, ray.step);
    const double miss = norm(ray.step * nearest - to_middle);
    if (miss > ball_radius) return std::nullopt;
    return float(nearest - std::sqrt(ball_radius * ball_radius - miss * miss) / norm(ray.step));
  }

  SensorModel model;
  OneTile map;
};

TEST(Verdict, WhatIsSeenThroughIsCarvedAndAPresumedBackgroundCountsHalf) {
  const Vec3d beside = middle + Vec3d{13, 0, 0};
  for (const auto& [missing, half_votes] :
       {std::pair(background_depth, 2), std::pair(presumed_depth, 1),
        std::pair(unknown_depth, 0)}) {
    BallView view(2, 1, missing);
    CubeTest test(view.model, view.map, 0.1);
    EXPECT_EQ(test.cone(beside, 0.5).half_votes, half_votes);
    EXPECT_EQ(test.tight(beside, 0.5), half_votes);
    EXPECT_EQ(test.cone(middle - Vec3d{0, 0, 13}, 0.5).half_votes, 2);
    EXPECT_EQ(test.cone(middle + Vec3d{0, 0, 13}, 0.5).half_votes, 0);
    EXPECT_TRUE(test.cone(middle - Vec3d{0, 0, ball_radius}, 2).mixed);
  }
}

TEST(Occlusion, PassesOverMostHiddenVoxelsAndNoneThatWouldGetAVote) {
  std::vector<BlockVoxel> voxels;
  for_each_voxel(Box::cube(block_edge), [&](Vec3i v) { voxels.push_back(BlockVoxel::at(v)); });
  std::ranges::stable_sort(voxels, {}, &BlockVoxel::octet);
  Random random(6);
  std::size_t passed_over = 0, without_vote = 0;
  for (int trial = 0; trial < 30; ++trial) {
    BallView view(trial % 3, trial % 2 * 2 - 1, background_depth);
    CubeTest test(view.model, view.map, 0.2 * random.uniform());
    const double voxel = 0.1 + random.uniform();
    const Vec3d corner = middle + random_offset(random) * 10 - Vec3d::all(8 * voxel);
    // Lists of any length, and not only whole batches.
    const auto some = std::span(voxels).subspan(random.below(100));
    std::vector<std::uint16_t> rest(some.size());
    rest.resize(test.occlusion(corner, voxel, held_tiles)
                    .sift(VoxelList({some.begin(), some.end()}), rest.data()));
    for (std::size_t i = 0; i < some.size(); ++i) {
      const Vec3d centre = corner + centre_of(some[i].cell()) * voxel;
      const int votes = test.tight(centre, voxel / 2) + test.cone(centre, voxel / 2).half_votes;
      const bool hidden = !std::ranges::binary_search(rest, i);
      ASSERT_FALSE(hidden && votes > 0) << trial << " " << i;
      passed_over += int(hidden);
      without_vote += int(votes == 0);
    }
  }
  EXPECT_GT(passed_over, 0.8 * double(without_vote));
}

BitGrid carved_by(const std::vector<int>& views, Vec3i corner, int edge, int votes) {
  Ballot ballot(Box::cube(edge), corner.as<std::int64_t>(), 1, votes, true);
  for_each_voxel(Box::cube(edge), [&](Vec3i v) { ballot.open(v); });
  for (const int number : views) {
    BallView view(number / 2, number % 2 * 2 - 1, background_depth);
    CubeTest test(view.model, view.map, 0.1);
    ballot.hear(test, false);
  }
  BitGrid carved(Box::cube(edge).moved(corner));
  for (const Tally tally : ballot.tallies()) {
    if (ballot.carved(tally)) carved.set(tally.key.cell() + corner);
  }
  return carved;
}

TEST(Ballot, SixViewsLeaveTheBallWhateverTheirOrderAndTheBricks) {
  const BitGrid carved = carved_by({0, 1, 2, 3, 4, 5}, {}, 32, 1);
  for_each_voxel(scene, [&](Vec3i v) {
    const double outside = to_ball(centre_of(v));
    ASSERT_TRUE(carved[v] ? outside > 0 : outside < 2) << outside;
  });
  const BitGrid part = carved_by({5, 3, 1, 4, 2, 0}, {16, 0, 16}, 16, 1);
  EXPECT_TRUE(part == carved.cropped(part.box()));
}

TEST(Ballot, TwoVotesCarveWhatBothViewsDo) {
  const BitGrid both = carved_by({0}, {}, 16, 1) & carved_by({2}, {}, 16, 1);
  EXPECT_TRUE(both.any());
  EXPECT_TRUE(carved_by({0, 2}, {}, 16, 2) == both);
}

}  // namespace

}  // namespace ashlar::testing
