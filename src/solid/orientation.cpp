#include "src/solid/orientation.hpp"

#include <algorithm>
#include <bit>
#include <optional>

#include "src/geometry/local_fit.hpp"
#include "src/geometry/moments.hpp"

namespace ashlar::solid {
namespace {

/// A ray keeps this share of its say at each sample that it crosses.
constexpr float transparency = 0.25F;
/// A ray ends below this share, which is at its third sample.
constexpr float least_say = 0.02F;
/// Rays that add up to less than this give a shorter direction, which counts for less. Those from a
/// plain stretch of surface add up to 6.
constexpr float sure_vote = 3;
/// Where the side field's gradient is this long, one flat stretch of the guess is all there is.
constexpr float plain_gradient = 0.7F;

/// In squared voxels, added to the samples' variance each way. Samples lie at voxels' centres, and
/// a row of them would otherwise have no thickness at all.
constexpr float voxel_variance = 0.05F;
/// See `LeastAxis`. With less, the samples may be a rod, or two sheets that meet.
constexpr float least_planarity = 0.65F;
/// A cosine. A line of sight that meets a sheet more steeply is sure of its side.
constexpr float sure_incidence = 0.25F;
/// In voxels along the normal. A sample that is farther off may be on the far side of a thin part.
constexpr float same_sheet_height = 1.1F;
/// The lead that one sign needs: in parallel neighbours, so that no single one decides, and as a
/// share of all votes.
constexpr float least_lead = 1.5F;
constexpr float least_lead_share = 0.7F;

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
    const int steps = int(std::lround(ray_length / stride));
    const int offset = side.offset(ray);
    float say = 1;
    float vote = 0;
    for (int step = 1; step <= steps && say > least_say; ++step) {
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

SymmetricMatrix covariance_around(const Grid<std::uint8_t>& weights, Vec3i at) {
  const std::uint8_t* centre = &weights[at];
  Moments moments;
  for_each_voxel(Box::around({}, 2), [&](Vec3i step) {
    const int weight = centre[weights.offset(step)];
    if (weight == 0) return;
    const Vec3f p = step.as<float>();
    moments.add(p, float(weight) * biweight(dot(p, p) / 12));
  });
  SymmetricMatrix covariance = moments.covariance();
  covariance.squares += Vec3d::all(voxel_variance);
  return covariance;
}

/// Turns a rough direction towards the normal of the samples around. Its part along the surface
/// comes from the guess's mistakes, and would keep a pinhole open in the middle of each.
Vec3f across_samples(Vec3f rough, const Grid<std::uint8_t>& weights, Vec3i at) {
  // Inverse iteration: where the samples are not flat, it changes little.
  const SymmetricMatrix inverse = covariance_around(weights, at).adjugate();
  const Vec3f normal = normalized(inverse * (inverse * (inverse * rough.as<double>()))).as<float>();
  return normal * std::min(1.0F, 2 * dot(normal, rough));
}

/// Of either sign; nothing unless the samples around form one sheet.
std::optional<Vec3f> sheet_normal(const Grid<std::uint8_t>& weights, Vec3i at) {
  const auto [normal, planarity] = least_axis(covariance_around(weights, at));
  if (!(planarity > least_planarity)) return std::nullopt;
  return normal.as<float>();
}

/// A direction as one number, so that a grid of them is cleared at once.
using Known = std::uint32_t;
struct Padded {
  Direction direction;
  std::int8_t unused = 0;
};

/// The sign that the neighbours along the sheet give its normal; 0 unless they agree.
int sign_from_neighbours(const Grid<Known>& known, Vec3i at, Vec3f normal) {
  float sum = 0;
  float most = 0;
  for_each_voxel(Box::around({}, 2), [&](Vec3i step) {
    const auto other = std::bit_cast<Padded>(known[at + step]).direction;
    if (other == Direction{} || std::abs(dot(step.as<float>(), normal)) > same_sheet_height) return;
    const float along = dot(unpack_direction(other), normal);
    sum += along * std::abs(along);
    most += along * along;
  });
  return std::abs(sum) < std::max(least_lead, least_lead_share * most) ? 0 : sum > 0 ? 1 : -1;
}

}  // namespace

Vec3f side_gradient(const Grid<std::int8_t>& side, Vec3i at) {
  const std::int8_t* centre = &side[at];
  Vec3i sum;
#pragma GCC unroll 9
  for (int row = 0; row < 9; ++row) {
    const int y = row % 3 - 1, z = row / 3 - 1;
    const std::int8_t* line = centre + 2 * side.offset({0, y, z});
    const int blurred = line[-2] + 2 * line[0] + line[2];
    sum += {(2 - y * y) * (2 - z * z) * (line[2] - line[-2]), y * (2 - z * z) * blurred,
            z * (2 - y * y) * blurred};
  }
  return sum.as<float>() / (32.0F * Guess::far_side);
}

std::vector<Sample> orient_samples(std::span<const Sample> samples, const Labels& labels, int finer,
                                   Box core, int trust) {
  Box held{core.high, core.low};
  for (const Sample& sample : samples) {
    const Vec3i at = sample.key.cell();
    if (core.contains(at)) held = {min(held.low, at), max(held.high, at + Vec3i::all(1))};
  }
  if (held.empty()) return {};
  const Box box = held.grown(ray_length);
  const Grid<std::int8_t> side = side_field(labels, finer, box);
  const BitGrid near = Guess(labels, finer, held.grown(1)).open.dilated_cube(1);
  Grid<std::uint8_t> occupied(box);
  for (const Sample& sample : samples) {
    if (box.contains(sample.key.cell())) occupied[sample.key.cell()] = sample.weight;
  }

  std::vector<Sample> oriented;
  oriented.reserve(samples.size());
  for (Sample sample : samples) {
    const Vec3i at = sample.key.cell();
    if (!core.contains(at)) continue;
    sample.missed = !near[at];
    const Vec3f scan_direction = unpack_direction(sample.outward) * float(trust);
    const Vec3f gradient = side_gradient(side, at);
    const bool plain = !sample.missed && norm(gradient) > plain_gradient;
    sample.tangled = !sample.missed && (!plain || dot(gradient, scan_direction) < 0);
    Vec3f outward = scan_direction;
    if (scan_direction == Vec3f{}) {
      outward = plain ? normalized(gradient)
                      : across_samples(look_around(side, occupied, at), occupied, at);
    } else if (plain && dot(gradient, scan_direction) > 0) {
      // A line of sight can graze the surface, and the guess knows better how that is tilted.
      outward = normalized(normalized(gradient) + scan_direction);
    } else if (const auto normal = sheet_normal(occupied, at)) {
      // In a bore it runs nearly along the wall, and tells no more than the side.
      outward = *normal * std::clamp(dot(*normal, scan_direction) / sure_incidence, -1.0F, 1.0F);
    }
    sample.outward = pack_direction(outward);
    oriented.push_back(sample);
  }
  return oriented;
}

std::vector<Sample> spread_orientation(std::vector<Sample> samples, Box core) {
  Grid<std::uint8_t> weights(core.grown(spread_halo));
  Grid<Known> known(weights.box());
  for (const Sample& sample : samples) {
    weights[sample.key.cell()] = sample.weight;
    if (!sample.missed && !sample.tangled)
      known[sample.key.cell()] = std::bit_cast<Known>(Padded{sample.outward});
  }
  std::vector<std::pair<Sample*, Vec3f>> unoriented;
  for (Sample& sample : samples) {
    if ((!sample.missed && !sample.tangled) ||
        !core.grown(spread_halo - 2).contains(sample.key.cell()))
      continue;
    if (const auto normal = sheet_normal(weights, sample.key.cell()))
      unoriented.emplace_back(&sample, *normal);
  }
  for (int round = 0; round < spread_halo / 2; ++round) {
    std::vector<const Sample*> settled;
    std::erase_if(unoriented, [&](const std::pair<Sample*, Vec3f>& item) {
      const int sign = sign_from_neighbours(known, item.first->key.cell(), item.second);
      if (sign == 0) return false;
      item.first->outward = pack_direction(item.second * float(sign));
      settled.push_back(item.first);
      return true;
    });
    for (const Sample* sample : settled)
      known[sample->key.cell()] = std::bit_cast<Known>(Padded{sample->outward});
  }
  std::erase_if(samples, [&](const Sample& sample) { return !core.contains(sample.key.cell()); });
  return samples;
}

}  // namespace ashlar::solid
