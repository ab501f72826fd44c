#include "src/solid/seeds.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <numbers>
#include <optional>

#include "src/solid/enclosure.hpp"

namespace ashlar::solid {
namespace {

constexpr std::array tried_dilations{0, 1, 2, 3, 4, 6, 9, most_dilation};
/// In voxels: makes a shell's crust thick enough to have a middle.
constexpr int medial_dilation = 3;
/// A cosine, 45 degrees. Normals this far each side of their mean differ by a right angle.
constexpr float medial_cosine = 0.707F;

/// A guess scores the share of the samples that it explains, less this much for each sample's worth
/// of area that it invents. Without that, the widest dilation would win by filling every tunnel.
constexpr double unscanned_penalty = 0.25;
/// A score that leaves too little to gain for another guess to be worth its time.
constexpr double settled_score = 0.97;

/// Of the 26 rays from a voxel, those that make it a seed. Between the two it is left to grow.
struct RayBars {
  int least_inside, most_outside;
};
/// For rays that meet a sample from behind: a clear majority either way.
constexpr RayBars from_behind_bars{15, 9};
/// For rays that meet any. In the plane of a hole half of them do. Higher bars suit deep hollows.
constexpr std::array<RayBars, 3> blocked_bars{{{14, 12}, {18, 12}, {21, 15}}};

/// A portal's area, over the section of the largest ball inside; and all portals', over all holes'.
constexpr double least_portal_share = 0.5, least_share_of_holes = 0.8;
/// In radii of that ball. Behind a hole in the side of a tube there are two.
constexpr double least_portal_depth = 4;
/// A scan with more holes is one in patches.
constexpr int most_portals = 16;

struct Sides {
  BitGrid inside, outside;
};

BitGrid outer_space(const BitGrid& crust) {
  BitGrid corner(crust.box());
  corner.set(crust.box().low);
  return (~crust).flooded_from(corner);
}

/// Labels the spaces that a crust separates, alternating inwards so that a cavity is outside.
Sides alternate_sides(const BitGrid& crust, int dilation) {
  Sides sides{BitGrid(crust.box()), outer_space(crust)};
  BitGrid rest = ~crust - sides.outside;
  BitGrid layer = sides.outside;
  for (bool inside = true; rest.any() && layer.any(); inside = !inside) {
    layer = rest.flooded_from(layer.dilated_cube(2 * dilation + 4));
    (inside ? sides.inside : sides.outside) |= layer;
    rest -= layer;
  }
  return sides;
}

/// Grows rival seeds out to the samples, and keeps those that explain the most.
class Contest {
 public:
  explicit Contest(const BitGrid& samples)
      : crusts_{samples}, winner_{BitGrid(samples.box()), BitGrid(samples.box())} {}

  [[nodiscard]] bool settled() const { return best_ > settled_score; }
  [[nodiscard]] const Seeds& winner() const { return winner_; }

  const BitGrid& crust(int dilation) {
    while (int(crusts_.size()) <= dilation) {
      // Crosses and cubes in turn make a rounder ball than either.
      const BitGrid& last = crusts_.back();
      crusts_.push_back(crusts_.size() % 3 == 2 ? last.dilated_cube(1) : last.dilated(1));
    }
    return crusts_[dilation];
  }

  /// \param dilation the crust within which the sides are still to be grown
  void enter(Sides sides, int dilation) {
    if (!sides.inside.any()) return;
    grow(sides, dilation);
    const BitGrid& samples = crusts_[0];
    const BitGrid near_outside = sides.outside.dilated_cube(2);
    const BitGrid explained = samples & sides.inside.dilated_cube(2) & near_outside;
    const BitGrid membrane = sides.inside.dilated(1) & sides.outside;
    const auto total = double(samples.count());
    const double enclosing = double(explained.count()) / total;
    const double unscanned = double(membrane.count()) / total;
    const double score = enclosing - unscanned_penalty * unscanned;
    if (score <= best_) return;
    best_ = score;
    // The other samples are left off the guessed surface, so that they count as missed.
    const BitGrid inside = sides.inside | (samples - near_outside);
    winner_ = {inside, (explained | inside.dilated(1)) - inside, enclosing, unscanned};
  }

 private:
  /// Both sides grow at one pace, wide passages before narrow ones, so that they meet in the necks
  /// of the holes.
  void grow(Sides& sides, int dilation) {
    for (int step = dilation - 1; step >= 0; --step) {
      BitGrid free = ~crust(step) - sides.inside - sides.outside;
      for (bool grew = true; grew;) {
        grew = false;
        for (BitGrid* side : {&sides.outside, &sides.inside}) {
          const BitGrid gained = side->dilated(1) & free;
          grew = grew || gained.any();
          *side |= gained;
          free -= gained;
        }
      }
    }
    sides.inside |= ~crusts_[0] - sides.outside;
  }

  std::deque<BitGrid> crusts_;
  Seeds winner_;
  double best_ = 0;
};

int steps_to_cover(BitGrid from, const BitGrid& target) {
  int steps = 0;
  for (; from.any() && (target - from).any(); ++steps)
    from = steps % 3 == 1 ? from.dilated_cube(1) : from.dilated(1);
  return steps;
}

Vec3d opening_of(const BitGrid& inside, const BitGrid& samples) {
  Vec3d sum;
  for (int axis = 0; axis < 3; ++axis) {
    for (const int side : {-1, 1})
      sum[axis] += side * double((inside.swept(axis, side) - inside - samples).count());
  }
  return sum / (double((inside.dilated(1) - inside).count()) + 1);
}

/// How far the space reaches from the middle of a hole, at right angles to it.
double depth_behind(const BitGrid& hole, const BitGrid& space) {
  Vec3d middle, inward;
  hole.for_each([&](Vec3i v) {
    middle += v.as<double>() + Vec3d::all(0.5);
    for_each_voxel(Box::around({}, 1),
                   [&](Vec3i step) { inward += step.as<double>() * double(space[v + step]); });
  });
  middle = middle / double(hole.count());
  const auto reaches = [&](int depth) {
    const Vec3d p = middle + normalized(inward) * depth;
    return space[Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<int>()];
  };
  int depth = 2;
  while (norm(inward) > 0 && reaches(depth)) ++depth;
  return depth;
}

bool is_passage(const BitGrid& inside, const BitGrid& samples) {
  const BitGrid space = inside - samples;
  const double radius = steps_to_cover(~space, space) - 0.5;
  BitGrid holes = (space.dilated(1) - inside) - samples;
  const auto all = double(holes.count());
  const double least_area = least_portal_share * std::numbers::pi * radius * radius;
  double area = 0;
  int portals = 0;
  // Holes that touch at a corner are one.
  const BitGrid joined = holes.dilated(1);
  for (int tried = 0; holes.any() && tried < most_portals; ++tried) {
    std::optional<Vec3i> start;
    holes.for_each([&](Vec3i v) { start = start.value_or(v); });
    BitGrid seed(holes.box());
    seed.set(start.value_or(Vec3i{}));
    const BitGrid hole = joined.flooded_from(seed) & holes;
    holes -= hole;
    if (double(hole.count()) < least_area ||
        depth_behind(hole, space) < least_portal_depth * radius)
      continue;
    area += double(hole.count());
    ++portals;
  }
  return radius > 1 && portals >= 2 && area > least_share_of_holes * all;
}

void enter_by_enclosure(Contest& contest, const Grid<Enclosure>& enclosure) {
  const auto enter = [&](auto rays_of, RayBars bars) {
    Sides sides{BitGrid(contest.crust(0).box()), BitGrid(contest.crust(0).box())};
    BitGrid not_outside = sides.inside;
    for_each_voxel(enclosure.box(), [&](Vec3i v) {
      const int rays = rays_of(enclosure[v]);
      if (rays >= bars.least_inside) sides.inside.set(v);
      if (rays > bars.most_outside) not_outside.set(v);
    });
    contest.enter({sides.inside - contest.crust(1), ~not_outside - contest.crust(1)}, 4);
  };
  enter([](Enclosure e) { return e.from_behind; }, from_behind_bars);
  for (const RayBars bars : blocked_bars) enter([](Enclosure e) { return e.blocked; }, bars);
}

}  // namespace

BitGrid medial_axis(const BitGrid& crust, const BitGrid& outside) {
  Grid<Direction> normals(crust.box());
  BitGrid known = outside;
  for (BitGrid layer = known.dilated(1) & crust; layer.any();
       layer = (known.dilated(1) & crust) - known) {
    layer.for_each([&](Vec3i v) {
      Vec3f sum;
      for_each_voxel(Box::around(v, 1), [&](Vec3i n) {
        if (outside[n]) {
          sum += normalized((n - v).as<float>());
        } else if (known[n]) {
          sum += unpack_direction(normals[n]);
        }
      });
      normals[v] = pack_direction(normalized(sum));
    });
    known |= layer;
  }
  BitGrid axis(crust.box());
  (known - outside).for_each([&](Vec3i v) {
    Vec3f mean;
    for_each_voxel(Box::around(v, 1), [&](Vec3i n) { mean += unpack_direction(normals[n]); });
    mean = normalized(mean);
    bool wide = false;
    for_each_voxel(Box::around(v, 1), [&](Vec3i n) {
      wide = wide ||
             (normals[n] != Direction{} && dot(mean, unpack_direction(normals[n])) < medial_cosine);
    });
    if (wide) axis.set(v);
  });
  return axis;
}

Seeds find_seeds(const BitGrid& samples, const Grid<Direction>& outward) {
  Contest contest(samples);
  // Too little dilation leaks through holes, and too much fills tunnels. The paper goes by the
  // number of components; here each amount is scored by the samples that it explains.
  for (const int dilation : tried_dilations) {
    if (contest.settled()) break;
    contest.enter(alternate_sides(contest.crust(dilation), dilation), dilation);
  }
  if (!contest.settled()) enter_by_enclosure(contest, cast_rays(samples, outward));

  Seeds seeds = contest.winner();
  seeds.gape =
      steps_to_cover(samples, seeds.open) / (steps_to_cover(~seeds.inside, seeds.inside) + 0.5);
  seeds.opening = opening_of(seeds.inside, samples);
  seeds.passage = is_passage(seeds.inside, samples);
  if (seeds.shell()) {
    const BitGrid& crust = contest.crust(medial_dilation);
    seeds.inside |= medial_axis(crust, outer_space(crust));
    seeds.open = (seeds.open | seeds.inside.dilated(1)) - seeds.inside;
  }
  return seeds;
}

}  // namespace ashlar::solid
