#include "src/crust/orientation.hpp"

#include <algorithm>
#include <optional>

namespace ashlar::crust {
namespace {

/// A ray keeps this share of its say at each sample that it crosses.
constexpr float transparency = 0.25F;
/// Rays that add up to less than this give a direction shorter than 1, which counts for less. Those
/// from a plain stretch of surface add up to 6.
constexpr float sure_vote = 3;
/// Where the side field's gradient is this long, one flat stretch of the guess is all there is.
constexpr float plain_gradient = 0.7F;

/// Looks in 26 directions. Outward is where rays run free through what is thought to be outside,
/// and away from where they run free through the inside. That holds even where the guess is wrong:
/// inside a missed limb, or a filled slot, the rays soon meet the opposite wall.
Vec3f look_around(const Grid<std::int8_t>& side, const Grid<std::uint8_t>& occupied, Vec3i at) {
  const std::int8_t* sides = &side[at];
  const std::uint8_t* walls = &occupied[at];
  Vec3f sum;
  for_each_voxel(Box::around({}, 1), [&](Vec3i ray) {
    if (ray == Vec3i{}) return;
    const float stride = norm(ray.as<float>());
    const int steps = int(ray_length / stride + 0.5F);
    const int offset = side.offset(ray);
    float say = 1;
    float vote = 0;
    for (int step = 1; step <= steps && say > 0.02F; ++step) {
      if (walls[step * offset] != 0) {
        say *= transparency;
      } else {
        vote += say * float(sides[step * offset]);
      }
    }
    sum += ray.as<float>() * (vote / (stride * float(steps) * Guess::far_side));
  });
  return sum / std::max(sure_vote, norm(sum));
}

}  // namespace

Vec3f side_gradient(const Grid<std::int8_t>& side, Vec3i at) {
  const std::int8_t* centre = &side[at];
  Vec3i sum;
  for (int axis = 0; axis < 3; ++axis) {
    const int along = 2 * side.stride(axis);
    const int u = 2 * side.stride((axis + 1) % 3);
    const int v = 2 * side.stride((axis + 2) % 3);
    for (int i = -1; i <= 1; ++i) {
      for (int j = -1; j <= 1; ++j) {
        const std::int8_t* line = centre + i * u + j * v;
        sum[axis] += (2 - i * i) * (2 - j * j) * (line[along] - line[-along]);
      }
    }
  }
  return sum.as<float>() / (32.0F * Guess::far_side);
}

std::vector<Sample> orient_samples(std::span<const Sample> samples, const Labels& labels, int finer,
                                   Box core, int trust) {
  const Box box = core.grown(ray_length);
  const Grid<std::int8_t> side = side_field(labels, finer, box);
  const BitGrid near = Guess(labels, finer, core.grown(1)).open.dilated_cube(1);
  Grid<std::uint8_t> occupied(box);
  for (const Sample& sample : samples) occupied[sample.key.cell()] = 1;

  std::vector<Sample> oriented;
  for (Sample sample : samples) {
    const Vec3i at = sample.key.cell();
    if (!core.contains(at)) continue;
    sample.missed = !near[at];
    const Vec3f given = unpack_direction(sample.outward) * float(trust);
    const Vec3f gradient = side_gradient(side, at);
    const bool plain = !sample.missed && norm(gradient) > plain_gradient;
    Vec3f outward = given;
    if (given == Vec3f{}) {
      outward = plain ? normalized(gradient) : look_around(side, occupied, at);
    } else if (plain && dot(gradient, given) > 0) {
      // A line of sight can graze the surface, and the guess knows better how that is tilted.
      outward = normalized(normalized(gradient) + given);
    }
    sample.outward = pack_direction(outward);
    oriented.push_back(sample);
  }
  return oriented;
}

}  // namespace ashlar::crust
