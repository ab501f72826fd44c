#include "src/synth/site/scene.hpp"

#include <cassert>

#include "src/base/random.hpp"
#include "src/synth/site/statue.hpp"

namespace ashlar::site {
namespace {

/// Metres from a house's middle to its farthest corner, at most.
constexpr double house_reach = 9.5;

double between(Random& random, double low, double high) {
  return low + (high - low) * random.uniform();
}

/// 8 to 16 m by 6 to 10 m, with eaves at 3 to 9 m.
Block draw_house(Random& random, Vec3d centre, double turns, bool gabled) {
  const double half_length = between(random, 4, 8);
  const double half_width = between(random, 3, std::min(half_length, 5.0));
  const double eaves = Ground::under(centre).z + between(random, 3, 9);
  const double rise = gabled ? half_width * between(random, 0.5, 1) : 0;
  return {centre, sin_cos_turns(turns), half_length, half_width, eaves, eaves + rise};
}

}  // namespace

Scene Scene::courtyard() {
  Scene scene(90);
  Random random(1);
  constexpr int houses = 12;
  for (int i = 0; i < houses; ++i) {
    // Each faces the middle, from far enough to leave a lane to the next.
    const double turns = double(i) / houses;
    const SinCos bearing = sin_cos_turns(turns);
    const Vec3d centre = Vec3d{bearing.cos, bearing.sin, 0} * between(random, 34, 38);
    scene.houses_.push_back(draw_house(random, centre, turns + 0.25, i % 3 != 2));
  }
  for (int i = 0; i < 8; ++i) scene.columns_.push_back({{3 * i - 10.5, 12, 4.5}, 0.3});
  constexpr double plinth_top = 0.8;
  scene.plinth_ = Block{{}, sin_cos_turns(0.05), 0.55, 0.55, plinth_top, plinth_top};
  return scene;
}

Scene Scene::village(double side) {
  Scene scene(side);
  scene.plots_ = int(side / plot_side);
  return scene;
}

Vec3d Scene::statue_foot() const {
  assert(plinth_);
  return plinth_->to_world({0, 0, plinth_->ridge});
}

Bounds Scene::bounds() const {
  return {{-ground_.half_side, -ground_.half_side, -1},
          {ground_.half_side, ground_.half_side, sky}};
}

int Scene::plot_at(double coordinate) const {
  return int(std::clamp(coordinate / plot_side + plots_ / 2.0, 0.0, plots_ - 1.0));
}

Block Scene::house_on_plot(int file, int row) const {
  // Leaves at least 2 m between neighbours.
  constexpr double play = plot_side / 2 - house_reach - 1;
  Random random(std::uint64_t(row) << 32U | std::uint64_t(file));
  const Vec3d middle = Vec3d{file - (plots_ - 1) / 2.0, row - (plots_ - 1) / 2.0, 0} * plot_side;
  const Vec3d shift{between(random, -play, play), between(random, -play, play), 0};
  const double turns = random.below(2) == 0 ? random.uniform() : double(random.below(2)) / 4;
  const bool gabled = random.below(3) != 0;
  return draw_house(random, middle + shift, turns, gabled);
}

double Scene::cast(const Ray& ray, double limit) const {
  limit = ground_.cast(ray, limit);
  Bounds path;
  path.add(ray.origin);
  path.add(ray.at(limit));
  for_houses(path, [&](const Block& house) { limit = house.cast(ray, limit); });
  for (const Column& column : columns_) limit = column.cast(ray, limit);
  if (!plinth_) return limit;
  return statue::cast({ray.origin - statue_foot(), ray.direction}, plinth_->cast(ray, limit));
}

Nearest Scene::nearest(Vec3d p) const {
  Nearest best{std::numeric_limits<double>::infinity(), Kind::ground};
  const auto offer = [&best](double gap, Kind kind) {
    if (gap < best.distance) best = {gap, kind};
  };
  // If something stands on the nearest ground, the foot of that thing is as near as any ground.
  const Vec3d foot = ground_.nearest(p);
  bool covered = plinth_ && plinth_->covers(foot);
  const double reach = norm(p - foot) + house_reach;
  for_houses(Bounds{p, p}.grown(reach), [&](const Block& house) {
    if (norm(Vec3d{p.x, p.y, 0} - house.centre) > reach + house_reach) return;
    covered = covered || house.covers(foot);
    offer(std::min(norm(p - house.nearest_on_roof(p)), house.distance_to_walls(p)), Kind::building);
  });
  for (const Column& column : columns_) {
    covered = covered || column.covers(foot);
    offer(column.distance(p), Kind::column);
  }
  if (!covered) offer(norm(p - foot), Kind::ground);
  if (plinth_) {
    offer(plinth_->distance_to_walls(p), Kind::plinth);
    const Vec3d top = plinth_->nearest_on_roof(p);
    if (!statue::contains(top - statue_foot())) offer(norm(p - top), Kind::plinth);
    offer(statue::distance(p - statue_foot(), best.distance), Kind::statue);
  }
  return best;
}

}  // namespace ashlar::site
