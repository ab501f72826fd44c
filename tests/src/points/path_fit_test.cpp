#include "src/points/path_fit.hpp"

#include <gtest/gtest.h>

#include <vector>

#include "src/points/trajectory.hpp"

namespace ashlar {
namespace {

using PathVerdict = PathFit::Verdict;

/// A strip of 100 m, passed by a scanner at that offset.
std::vector<Sighting> strip_seen_from(Vec3d start, Vec3d offset, double units_per_metre = 1) {
  std::vector<Sighting> sightings;
  for (int along = 0; along <= 100; ++along) {
    const Vec3d point = start + Vec3d{double(along), 0, 0};
    sightings.push_back({point * units_per_metre, (point + offset) * units_per_metre});
  }
  return sightings;
}

TEST(PathFit, VehiclesBoatsAircraftAndSatellitesArePlausible) {
  for (const Vec3d offset :
       {Vec3d{0, 8, -5}, {0, 800, -40}, {2000, 4000, 6000}, {0, 30'000, 500'000}}) {
    for (const std::optional<double> metres : {std::optional(1.0), std::optional<double>()}) {
      EXPECT_EQ(judge_path(strip_seen_from({5e5, 54e5, 0}, offset), metres).verdict,
                PathVerdict::plausible)
          << offset.y;
    }
  }
  EXPECT_EQ(judge_path(strip_seen_from({}, {0, 50, 0}, 1000), std::nullopt).verdict,
            PathVerdict::plausible);
  // An aircraft that happens to be where the points would be, with x and y exchanged.
  EXPECT_EQ(judge_path(strip_seen_from({0, 2000, 0}, {2000, -2000, 3000}), 1).verdict,
            PathVerdict::plausible);
}

TEST(PathFit, ALevelRangeIsFirstDoubtfulAndThenImpossibleWhateverTheStrays) {
  EXPECT_EQ(judge_path(strip_seen_from({}, {0, 3000, 2}), 1).verdict, PathVerdict::doubtful);
  std::vector<Sighting> sightings = strip_seen_from({5e5, 54e5, 0}, {-5e5, -54e5, 2});
  sightings.push_back({});
  EXPECT_EQ(judge_path(sightings, std::nullopt).verdict, PathVerdict::impossible);
}

TEST(PathFit, ExchangedAxesAreFoundOnASmallGridToo) {
  for (const auto& [northing, verdict] :
       {std::pair(5000.0, PathVerdict::impossible), {1300.0, PathVerdict::doubtful}}) {
    std::vector<Sighting> sightings = strip_seen_from({1000, northing, 0}, {0, 8, 2});
    for (Sighting& sighting : sightings) std::swap(sighting.scanner.x, sighting.scanner.y);
    const PathFit fit = judge_path(sightings, std::nullopt);
    EXPECT_EQ(fit.verdict, verdict);
    EXPECT_TRUE(fit.swapped);
  }
}

TEST(PathFit, OfTwoTimesThatFitTheOneWithTheNearerScannerIsTaken) {
  const Trajectory path({{0, {}}, {1000, {1000, 0, 0}}});
  const GpsClock clock{GpsClock::Kind::dated, 2300 * seconds_per_week + 500 - gps_adjustment};
  EXPECT_EQ(path.scanner_of({250, 5, 0}, 250, clock).value().position, Vec3d({250, 0, 0}));
  EXPECT_EQ(path.scanner_of({750, 5, 0}, 250, clock).value().position, Vec3d({750, 0, 0}));
}

}  // namespace
}  // namespace ashlar
