#include "src/synth/site/statue.hpp"

namespace ashlar::site::statue {
namespace {

// The plain body is a robe, a chest and a head about the z axis, blended into one another.
constexpr double robe_radius = 0.3;
constexpr double waist_height = 0.68;
constexpr Vec3d chest_centre{0, 0, 1};
constexpr double chest_radius = 0.29;
constexpr Vec3d head_centre{0, 0, 1.34};
constexpr double head_radius = 0.18;
constexpr double blend_width = 0.1;

/// Two folds, then the fine relief. Each set is at right angles, which keeps the slope of the sum
/// below the body's own: every normal of the body then meets the surface once.
constexpr std::array<Wave, 5> carving{{{{0.96, 0, 0.28}, 0.33, 0.008},
                                       {{0, 1, 0}, 0.29, 0.007},
                                       {{2.0 / 3, 2.0 / 3, 1.0 / 3}, 0.07, 0.003},
                                       {{-2.0 / 3, 1.0 / 3, 2.0 / 3}, 0.08, 0.003},
                                       {{1.0 / 3, -2.0 / 3, 2.0 / 3}, 0.095, 0.003}}};
constexpr double carving_depth = bound_waves(carving, 0);
static_assert(robe_radius - carving_depth > least_foot_radius &&
              robe_radius + carving_depth < most_foot_radius);

/// Metres between the points of the rings. A chord strays by its square times the curvature over 8.
constexpr double ring_spacing = 0.002;
/// Newton's method needs about four steps; this only ends a search that has lost its way.
constexpr int most_newton_steps = 20;

Level ball(Vec3d from_centre, double size) {
  return {norm(from_centre) - size, normalized(from_centre)};
}

/// The lesser of the two, rounded where they are alike.
Level blend(const Level& a, const Level& b) {
  const double share = std::clamp(0.5 + (b.value - a.value) / (2 * blend_width), 0.0, 1.0);
  return {a.value * share + b.value * (1 - share) - blend_width * share * (1 - share),
          a.gradient * share + b.gradient * (1 - share)};
}

/// Negative inside, and never more than the distance.
Level body(Vec3d p) {
  const Level robe = ball({p.x, p.y, std::max(p.z - waist_height, 0.0)}, robe_radius);
  return blend(blend(robe, ball(p - chest_centre, chest_radius)),
               ball(p - head_centre, head_radius));
}

Level carved(Vec3d p) {
  const Level plain = body(p);
  const Level relief = sum_waves(carving, p);
  return {plain.value + relief.value, plain.gradient + relief.gradient};
}

/// Where the line through `p` meets the level set, close by.
Vec3d settle(Level (*field)(Vec3d), Vec3d p, Vec3d along) {
  for (int step = 0; step < most_newton_steps; ++step) {
    const Level level = field(p);
    if (std::abs(level.value) < hit_tolerance) break;
    p -=
        along * std::clamp(level.value / dot(level.gradient, along), -carving_depth, carving_depth);
  }
  return p;
}

/// The body's outline in the half plane y = 0, x >= 0, at even steps from the foot to the axis.
const std::vector<Vec3d>& profile() {
  static const std::vector<Vec3d> points = [] {
    std::vector<Vec3d> traced;
    Vec3d p{robe_radius, 0, 0};
    while (p.x > ring_spacing / 2) {
      traced.push_back(p);
      const Vec3d normal = normalized(body(p).gradient);
      p = settle(body, p + Vec3d{-normal.z, 0, normal.x} * ring_spacing, normal);
    }
    traced.push_back(head_centre + Vec3d{0, 0, head_radius});
    return traced;
  }();
  return points;
}

/// The surface point that belongs to a point near it. Below the foot, that is on the foot's rim.
Vec3d onto_surface(Vec3d p) {
  p.z = std::max(p.z, 0.0);
  return settle(carved, p, body(p).gradient);
}

Vec3d turned(Vec3d outline, SinCos by) {
  return {outline.x * by.cos, outline.x * by.sin, outline.z};
}

/// The distance to a locally nearest point, by steps in the tangent plane, halved until they help.
double descend(Vec3d p, Vec3d start) {
  constexpr int most_rounds = 40;
  constexpr int most_halvings = 8;
  Vec3d foot = onto_surface(start);
  double best = norm(p - foot);
  for (int round = 0; round < most_rounds; ++round) {
    const Vec3d gradient = carved(foot).gradient;
    const Vec3d normal = normalized(gradient);
    Vec3d step = p - foot - normal * dot(p - foot, normal);
    if (foot.z == 0 && step.z < 0) {
      const Vec3d rim = normalized(cross(gradient, {0, 0, 1}));
      step = rim * dot(step, rim);
    }
    // Beyond this the tangent plane says nothing about the relief.
    if (norm(step) > carving_depth) step = normalized(step) * carving_depth;
    const double before = best;
    for (int halvings = 0; halvings < most_halvings && best == before; ++halvings) {
      const Vec3d next = onto_surface(foot + step);
      if (norm(p - next) < best) {
        best = norm(p - next);
        foot = next;
      }
      step = step / 2;
    }
    if (before - best < hit_tolerance) break;
  }
  return best;
}

}  // namespace

bool contains(Vec3d p) { return carved(p).value < 0; }

double cast(const Ray& ray, double limit) {
  constexpr Vec3d hull_centre{0, 0, 0.75};
  constexpr double hull_radius = 0.85;
  // The balls are convex. Only the two blends and the carving bend towards a ray.
  constexpr double bend = 2 * (2 / blend_width) + bound_waves(carving, 2);
  const Vec3d to_centre = hull_centre - ray.origin;
  const double middle = dot(to_centre, ray.direction);
  const double inside = hull_radius * hull_radius - dot(to_centre, to_centre) + middle * middle;
  if (inside <= 0) return limit;
  const double last = std::min(limit, middle + std::sqrt(inside));
  for (double range = std::max(0.0, middle - std::sqrt(inside)); range < last;) {
    const Vec3d p = ray.at(range);
    if (const double clear = body(p).value - carving_depth; clear > carving_depth) {
      range += clear;
      continue;
    }
    const Level level = carved(p);
    if (level.value < hit_tolerance) return range;
    range += safe_step(level.value, dot(level.gradient, ray.direction), bend);
  }
  return limit;
}

double distance(Vec3d p, double limit) {
  if (std::max(body(p).value - carving_depth, -p.z) >= limit) return limit;
  const Vec3d flat{norm(Vec3d{p.x, p.y, 0}), 0, p.z};
  const SinCos side = flat.x > 0 ? SinCos{p.y / flat.x, p.x / flat.x} : SinCos{0, 1};
  const Vec3d outline = *std::ranges::min_element(
      profile(), {}, [&](Vec3d point) { return dot(point - flat, point - flat); });
  const Vec3d start = turned(outline, side);
  double best = descend(p, start);

  // Well within the relief's least radius of curvature, 3 cm, there is only one local minimum.
  constexpr double single_minimum_within = 0.008;
  if (best < single_minimum_within) return std::min(best, limit);
  // Starts a third of the shortest wave apart, out to the next crest of the folds.
  constexpr double start_spacing = 0.024;
  const int starts = int(std::min(best, 0.15) / start_spacing) + 1;
  const Vec3d around{-side.sin, side.cos, 0};
  const Vec3d upward = normalized(cross(body(start).gradient, around));
  for (int i = -starts; i <= starts; ++i) {
    for (int j = -starts; j <= starts; ++j) {
      best = std::min(best, descend(p, start + (around * i + upward * j) * start_spacing));
    }
  }
  return std::min(best, limit);
}

Rings rings() {
  constexpr auto count = std::uint32_t(2 * std::numbers::pi * robe_radius / ring_spacing);
  Rings all{count, {}};
  for (const Vec3d outline : profile()) {
    for (std::uint32_t i = 0; i < (outline.x > 0 ? count : 1); ++i) {
      all.points.push_back(onto_surface(turned(outline, sin_cos_turns(double(i) / count))));
    }
  }
  return all;
}

}  // namespace ashlar::site::statue
