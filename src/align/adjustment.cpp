#include "src/align/adjustment.hpp"

#include <algorithm>
#include <cmath>

#include "src/base/union_find.hpp"

namespace ashlar::align {
namespace {

// Weights are in matches of full weight, and shares are of the weight of all of a body's matches.
/// A direction that has less is not fixed by the overlap: the noise of the normals gives it about a
/// tenth as much, and so do a few false matches. The body is held in that direction.
constexpr double least_fixing_share = 0.001, least_fixing_weight = 12;
/// Draws every body back to where it was surveyed, and so holds what many can do only together.
constexpr double surveyed_share = 1e-5;
/// Likewise for a body that is pinned. No matches can move it by anything that counts.
constexpr double pinning_share = 1e6;
/// Ties each instant of a trajectory to the one before.
constexpr double steady_weight = 25, steady_share = 0.002;
/// Of conjugate gradients. What they leave, the bending of a long chain, the next round goes on
/// with.
constexpr int most_iterations = 50;
constexpr double settled_residual = 1e-6;
/// In radii of a scan. Stations that spread farther tell by their places how the survey is turned.
/// Those of one room do not, so there the mean of their own turns counts.
constexpr double telling_spread = 4;

SymmetricMatrix plus_outer(SymmetricMatrix sum, Vec3d v, double weight) {
  sum.squares += Vec3d{v.x * v.x, v.y * v.y, v.z * v.z} * weight;
  sum.products += Vec3d{v.y * v.z, v.z * v.x, v.x * v.y} * weight;
  return sum;
}

/// Of inertia.
SymmetricMatrix tensor_of(const SymmetricMatrix& covariance) {
  return {Vec3d::all(covariance.trace()) - covariance.squares, -covariance.products};
}

double weight_in(const Block& block) { return block[0][0] + block[1][1] + block[2][2]; }

Block plus_diagonal(Block block, double added) {
  for (std::size_t i = 0; i < block.size(); ++i) block[i][i] += added;
  return block;
}

/// A stiffness that is the body's whole weight in the directions that are not fixed, and falls as
/// the eighth power of the weight in the others.
Block holding(const Block& own) {
  const double weight = weight_in(own) + least_fixing_weight;
  const double least = std::max(least_fixing_share * weight, least_fixing_weight);
  Block loose = inverse(plus_diagonal(own, least));
  loose = times(loose, plus_diagonal({}, least));
  for (int i = 0; i < 3; ++i) loose = times(loose, loose);
  return times(loose, plus_diagonal({}, weight));
}

std::vector<Link> steadying(std::span<const Body> bodies, std::span<const Block> diagonal) {
  Equations equations(bodies, {});
  for (std::uint32_t i = 1; i < bodies.size(); ++i) {
    if (bodies[i].follows == 0) continue;
    const Body &a = bodies[i - 1], &b = bodies[i];
    const double weight =
        steady_weight + steady_share * std::min(weight_in(diagonal[i - 1]), weight_in(diagonal[i]));
    const Vec3d middle = (a.centre + b.centre) / 2;
    for (int axis = 0; axis < 3; ++axis) {
      equations.tie(i - 1, i, a.lever(middle, Vec3d::unit(axis)),
                    b.lever(middle, Vec3d::unit(axis)), weight);
      Motion first{}, second{};
      first[3 + axis] = (a.radius + b.radius) / 2 / a.radius;
      second[3 + axis] = (a.radius + b.radius) / 2 / b.radius;
      equations.tie(i - 1, i, first, second, weight);
    }
  }
  return equations.take_links();
}

using Motions = std::vector<Motion>;

double dot_all(const Motions& a, const Motions& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += dot(a[i], b[i]);
  return sum;
}

Motions times_each(std::span<const Block> blocks, const Motions& motions) {
  Motions product(motions.size());
  for (std::size_t i = 0; i < motions.size(); ++i) product[i] = times(blocks[i], motions[i]);
  return product;
}

/// Conjugate gradients, preconditioned by the diagonal blocks.
Motions solve(std::span<const Block> diagonal, const LinkSource& for_each_link, Motions residual) {
  std::vector<Block> inverses(diagonal.size());
  std::ranges::transform(diagonal, inverses.begin(), inverse);
  Motions solution(residual.size()), direction = times_each(inverses, residual);
  double left = dot_all(residual, direction);
  const double settled = settled_residual * left;
  for (int iteration = 0; iteration < most_iterations && left > settled; ++iteration) {
    Motions product = times_each(diagonal, direction);
    for_each_link([&](std::span<const Link> links) {
      for (const Link& link : links) {
        if (link.first == link.second) continue;
        add_times(product[link.first], times(link.block, direction[link.second]), 1);
        for (std::size_t i = 0; i < link.block.size(); ++i)
          add_times(product[link.second], link.block[i], direction[link.first][i]);
      }
    });
    const double step = left / dot_all(direction, product);
    for (std::size_t i = 0; i < solution.size(); ++i) {
      add_times(solution[i], direction[i], step);
      add_times(residual[i], product[i], -step);
    }
    Motions next = times_each(inverses, residual);
    const double before = std::exchange(left, dot_all(residual, next));
    for (std::size_t i = 0; i < next.size(); ++i) add_times(next[i], direction[i], left / before);
    direction = std::move(next);
  }
  return solution;
}

}  // namespace

void Census::add(std::span<const Patch> patches) {
  for (const Patch& patch : patches) {
    add(patch.view, patch, 1 - patch.share);
    add(patch.view + 1, patch, patch.share);
  }
}

void Census::add(std::uint32_t number, const Patch& patch, double share) {
  if (!(share > 0)) return;
  if (number >= bodies_.size()) bodies_.resize(number + 1);
  Body& body = bodies_[number];
  // Welford's update, which loses nothing far from the origin.
  body.points += share * patch.points;
  const double part = share * patch.points / body.points;
  const Vec3d offset = patch.centre - body.centre;
  body.centre += offset * part;
  body.covariance = plus_outer(body.covariance, offset, part) * (1 - part);
  body.covariance.squares += Vec3d::all(part * patch.radius * patch.radius / 4);
}

std::vector<Body> Census::bodies(std::size_t count) && {
  bodies_.resize(std::max(count, bodies_.size()));
  for (std::size_t i = 0; i < bodies_.size(); ++i) {
    Body& body = bodies_[i];
    body.group = i;
    if (body.points > 0) body.radius = std::sqrt(body.covariance.trace());
    if (i <= fixed_ || bodies_[i - 1].centre == Vec3d{}) continue;
    body.follows = 1;
    if (body.points > 0) continue;
    body.centre = bodies_[i - 1].centre;
    body.radius = bodies_[i - 1].radius;
  }
  return std::move(bodies_);
}

void adjust(std::span<Body> bodies, const LinkSource& for_each_link) {
  std::vector<Block> diagonal(bodies.size());
  Motions descent(bodies.size());
  UnionFind groups(bodies.size());
  const auto sum = [&](std::span<const Link> links) {
    for (const Link& link : links) {
      groups.unite(link.first, link.second);
      if (link.first != link.second) continue;
      for (std::size_t i = 0; i < link.block.size(); ++i)
        add_times(diagonal[link.first][i], link.block[i], 1);
      add_times(descent[link.first], link.gradient, -1);
    }
  };
  for_each_link(sum);
  const std::vector<Link> ties = steadying(bodies, diagonal);
  sum(ties);
  for (std::uint32_t i = 0; i < bodies.size(); ++i) {
    bodies[i].group = groups.find(i);
    const double surveyed =
        (bodies[i].pinned != 0 ? pinning_share : surveyed_share) * weight_in(diagonal[i]);
    const Block held = plus_diagonal(holding(diagonal[i]), surveyed);
    for (std::size_t k = 0; k < held.size(); ++k) add_times(diagonal[i][k], held[k], 1);
    add_times(descent[i], bodies[i].motion, -surveyed);
  }
  const auto with_ties = [&](const auto& visit) {
    for_each_link(visit);
    visit(ties);
  };
  const Motions steps = solve(diagonal, with_ties, std::move(descent));
  for (std::size_t i = 0; i < bodies.size(); ++i) add_times(bodies[i].motion, steps[i], 1);
}

std::vector<Pose> without_mean_motion(std::span<const Body> bodies,
                                      std::span<const Vec3d> stations) {
  struct Group {
    double members = 0, radius = 0;
    Vec3d centre, shift, turn, momentum;
    SymmetricMatrix scatter;
  };
  std::vector<Group> groups(bodies.size());
  const auto for_each_member = [&](const auto& visit) {
    for (std::size_t i = 0; i < bodies.size(); ++i) {
      if (bodies[i].points > 0)
        visit(groups[bodies[i].group], bodies[i], stations[i],
              bodies[i].correction().place(stations[i]) - stations[i]);
    }
  };
  for_each_member([](Group& group, const Body& body, Vec3d station, Vec3d shift) {
    const double share = 1 / ++group.members;
    group.radius += (body.radius - group.radius) * share;
    group.centre += (station - group.centre) * share;
    group.shift += (shift - group.shift) * share;
    group.turn += (body.turn() - group.turn) * share;
  });
  for_each_member([](Group& group, const Body&, Vec3d station, Vec3d shift) {
    group.momentum += cross(station - group.centre, shift) / group.members;
    group.scatter = plus_outer(group.scatter, station - group.centre, 1 / group.members);
  });
  std::vector<Pose> corrections(bodies.size());
  for (std::size_t i = 0; i < bodies.size(); ++i) {
    const Group& group = groups[bodies[i].group];
    if (group.members < 2) continue;
    // Least squares over the stations' shifts and over their turns, which act at a lever.
    const double squared = group.radius * group.radius;
    const double closeness =
        telling_spread * telling_spread * squared / (group.scatter.trace() + squared / 100);
    const double lever_squared = squared * (1 + closeness * closeness);
    SymmetricMatrix tensor = tensor_of(group.scatter);
    tensor.squares += Vec3d::all(lever_squared);
    const SymmetricMatrix adjugate = tensor.adjugate();
    const Vec3d turn = adjugate * (group.momentum + group.turn * lever_squared) /
                       dot(tensor * Vec3d::unit(0), adjugate * Vec3d::unit(0));
    Pose back = Pose::from_quaternion(1, turn / -2, {});
    back.translation = group.centre - back.turn(group.centre + group.shift);
    corrections[i] = back.after(bodies[i].correction());
  }
  return corrections;
}

}  // namespace ashlar::align
