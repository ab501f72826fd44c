#include "src/solid/band.hpp"
#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"

#include <algorithm>
#include <climits>
#include <functional>
#include <numeric>

namespace ashlar::solid {
namespace {

/// The capacity of an edge far from every sample. A flat surface cuts four edges per voxel.
constexpr double empty_edge = 4096;
/// The reward for a unit of area that passes through samples, facing their way.
constexpr double flux_reward = 1.5;
/// Times that, for samples that the guess does not explain. To reach those in a bore or a slot, the
/// surface must also pay for the walls that were not seen.
constexpr double unexplained_gain = 2.25;
/// The pull towards the guessed side, relative to the local capacity. It keeps the surface smooth
/// across holes, where many surfaces of least area tie.
constexpr double guess_pull = 0.3;
/// The pull towards the side that the `Continuation` gives, likewise, on the coarsest level and on
/// the others. It holds a fill against its tension down to a radius of a few voxels.
constexpr double first_onward_pull = 0.8, later_onward_pull = 0.4;
/// Of that, the most that pulls inside. A thin part shows one face to a coarse level, and would
/// grow a lump on its back.
constexpr double inward_share = 0.2;
/// Of `far_distance`. Nearer to the samples, their flux decides.
constexpr double least_hole_distance = 0.3;
/// The pull inside on the samples of a shell, which are their own medial axis.
constexpr double shell_pull = 6;
/// The cost of surface even on the samples, where empty space costs 1: the paper's `a`. At its 1e-5
/// the flux would riddle the surface with handles. It is part of the price of a hole too, so a
/// share of it eases with that.
constexpr double least_tension = 0.03;
constexpr double tension_per_hole_cost = 0.015;
/// Holes have the full price up to this share of the scanned area, and then together cost no more.
constexpr double complete_scan_holes = 0.005;
/// Of the full price. Were holes free, nothing would keep the surface across them taut.
constexpr double least_hole_cost = 0.05;

/// Blurring the guess at each level wears down the terraces of the level before.
constexpr int guess_blurs = 2;

/// Of the blurred guess, in a voxel. It rises by about 30 through a plain sheet, and by less in a
/// thin part or at a crease.
constexpr float least_settled_slope = 17;
/// In voxels from the guess: what the fit can reach.
constexpr float most_settled_distance = 2;
/// In voxels: the cut is made this far around a sample that the guess does not explain.
constexpr int doubt_reach = 3;

constexpr int diffusion_steps = 3;
constexpr int reinsertion_steps = 3;
/// A distance of 1, such that seven add up within 16 bits.
constexpr int far_distance = 8191;
/// Samples weigh on the energy up to this many voxels away.
constexpr int energy_halo = 3;

/// The voxels that lie, along some axis, between a missed sample and another or the guessed
/// surface. They are the flesh of a missed limb or the air of a filled slot; dilation alone would
/// leave the middle of a thick one fixed to the wrong side for good.
BitGrid enclosed_by_missed(std::span<const Sample> samples, const Labels& labels, int finer,
                           Box core, Box box) {
  BitGrid missed(core.grown(band_halo));
  for (const Sample& sample : samples) {
    if (sample.missed) missed.set(sample.key.cell());
  }
  BitGrid open(labels.inside.box());
  for (const SurfaceVoxel& voxel : labels.surface) open.set(voxel.key.cell());
  BitGrid enclosed(box);
  missed.for_each([&](Vec3i from) {
    for (int way = 0; way < 6; ++way) {
      const Vec3i step = Vec3i::unit(way / 2) * (way % 2 * 2 - 1);
      const Vec3i last = from + step * missed_reach;
      if (Box{min(from, last), max(from, last) + Vec3i::all(1)}.clipped(box).empty()) continue;
      // From the far end back, since a voxel needs a wall within reach beyond it.
      for (int at = 2 * missed_reach, wall = INT_MAX; at >= 0; --at) {
        const Vec3i v = from + step * at;
        if (missed.box().contains(v) && (missed[v] || open[v >> finer])) wall = at;
        if (at <= missed_reach && wall <= at + missed_reach && box.contains(v)) enclosed.set(v);
      }
    }
  });
  return enclosed;
}

/// The refined surface and the samples, thickened only where the two disagree.
BitGrid band_of(std::span<const Sample> samples, const Guess& guess, int hole_reach, bool shell) {
  BitGrid occupied(guess.open.box());
  BitGrid missed(guess.open.box());
  BitGrid tangled(guess.open.box());
  for (const Sample& sample : samples) {
    if (!occupied.box().contains(sample.key.cell())) continue;
    occupied.set(sample.key.cell());
    if (sample.tangled) tangled.set(sample.key.cell());
    if (sample.missed) missed.set(sample.key.cell());
  }
  const BitGrid near_samples = occupied.dilated_cube(1);
  BitGrid band = guess.open | (shell ? near_samples : occupied);
  // Each set joins in when it has as many steps left to grow as it should.
  BitGrid thick(band.box());
  for (int left = std::max({hole_reach, guess_reach, reinsertion_steps}); left > 0; --left) {
    if (left == hole_reach) thick |= guess.open - near_samples;
    if (left == guess_reach) thick |= tangled;
    if (left == reinsertion_steps) thick |= missed;
    thick = thick.dilated(1);
  }
  return band | thick;
}

/// The voxels of `box` that the cut may reach from where the guess spans a hole, or missed samples.
BitGrid near_holes(std::span<const Sample> samples, const Guess& guess, int reach, Box box) {
  BitGrid occupied(box.grown(reach + 1)), missed(occupied.box());
  for (const Sample& sample : samples) {
    if (occupied.box().contains(sample.key.cell()))
      (sample.missed ? missed : occupied).set(sample.key.cell());
  }
  const BitGrid holes = guess.open.cropped(occupied.box()) - occupied.dilated_cube(1);
  return (holes | missed).dilated_cube(reach).cropped(box);
}

/// The voxels whose sides need no cut, since all the samples around lie on the guess, and that is
/// one plain sheet. The fit then places the surface as well as it would after a cut.
/// \param side covers `box`, and `doubt_reach` + `guess_reach` + 1 more
BitGrid settled_by_guess(std::span<const Sample> samples, const BitGrid& open,
                         const ForcedVoxels& forced, const Grid<std::int8_t>& side, Box box) {
  BitGrid sure(box.grown(doubt_reach + guess_reach));
  BitGrid doubtful(sure.box());
  for (const Sample& sample : samples) {
    const Vec3i at = sample.key.cell();
    if (!sure.box().contains(at)) continue;
    const std::int8_t* centre = &side[at];
    const auto rise = [&](int axis) {
      return centre[side.stride(axis)] - centre[-side.stride(axis)];
    };
    const Vec3f slope = Vec3i{rise(0), rise(1), rise(2)}.as<float>() / 2;
    const bool explained = !sample.missed && norm(slope) > least_settled_slope &&
                           float(std::abs(*centre)) < most_settled_distance * norm(slope) &&
                           dot(slope, sample.outward.as<float>()) > 0;
    (explained ? sure : doubtful).set(at);
  }
  const BitGrid sampled = sure.dilated_cube(guess_reach);
  // Around a hole the cut must be free to set off in any direction.
  doubtful |= open.cropped(sure.box()) - sampled;
  doubtful.paste(forced.inside);
  doubtful.paste(forced.outside);
  return (sampled - doubtful.dilated_cube(doubt_reach)).cropped(box);
}

/// The paper's Eq. 1, as if the crust were everywhere, so that its thinness changes nothing.
Grid<std::uint16_t> diffuse_distance(std::span<const Sample> samples, Box box) {
  Grid<std::uint16_t> distance(box, far_distance);
  Grid<std::uint16_t> next(box);
  const auto pin = [&] {
    for (const Sample& sample : samples) distance[sample.key.cell()] = 0;
  };
  pin();
  const int y = distance.stride(1);
  const int z = distance.stride(2);
  const int end = distance.size() - z;
  for (int step = 0; step < diffusion_steps; ++step) {
    const std::uint16_t* __restrict in = distance.data();
    std::uint16_t* __restrict out = next.data();
    for (int i = z; i < end; ++i) {
      out[i] = std::uint16_t(in[i] + in[i - 1] + in[i + 1] + in[i - y] + in[i + y] + in[i - z] +
                             in[i + z]) /
               7;
    }
    std::swap(distance, next);
    pin();
  }
  return distance;
}

/// How much each voxel gains from being inside, in units of `gain_unit`: the divergence of the
/// samples' directions, blurred. Summed over a solid, that is the flux through its surface
/// (Lempitsky and Boykov, "Global Optimization for Shape Fitting", 2007).
constexpr int gain_unit = 4096;
Grid<std::int16_t> inside_gain(std::span<const Sample> samples, Box box, bool shell) {
  Grid<std::int16_t> gain(box.grown(1));
  for (const Sample& sample : samples) {
    std::int16_t* centre = &gain[sample.key.cell()];
    const double weight = double(sample.weight) / Sample::full_weight * gain_unit *
                          (sample.missed || sample.tangled ? unexplained_gain : 1);
    for (int axis = 0; axis < 3; ++axis) {
      const auto half = std::int16_t(weight * sample.outward[axis] / (2 * 127));
      centre[-gain.stride(axis)] += half;
      centre[gain.stride(axis)] -= half;
    }
    // Six neighbours at twice the full weight bring the sum to 6 units; this takes it to 7 of 8.
    if (shell) *centre += std::int16_t(std::min<double>(weight, gain_unit));
  }
  filter_each_axis(gain, [](int a, int b, int c) { return (a + 2 * b + c + 2) >> 2; });
  return gain;
}

}  // namespace

double hole_cost_for(double unscanned) {
  return std::clamp(complete_scan_holes / (unscanned + 1e-9), least_hole_cost, 1.0);
}

Band build_band(std::span<const Sample> samples, const Labels& labels, int finer, Box core,
                const BandOptions& options, const ForcedVoxels& forced,
                Continuation* continuation) {
  const bool shell = options.shell;
  const Box around = core.grown(2 + std::max(hole_reach(finer), doubt_reach));
  const Guess guess(labels, finer, around);
  BitGrid band = band_of(samples, guess, hole_reach(finer), shell) |
                 enclosed_by_missed(samples, labels, finer, core, around);
  const bool seeded = forced.inside.any() || forced.outside.any();
  if (seeded) band.paste((forced.inside | forced.outside).dilated_cube(guess_reach));
  const BitGrid own = band.cropped(core);
  Band result{{}, guess.inside.cropped(core) - own};
  if (!own.any()) return result;

  const Box held = own.bounds();
  const Box box = held.grown(energy_halo);
  std::vector<Sample> near;
  std::copy_if(samples.begin(), samples.end(), std::back_inserter(near),
               [&](const Sample& sample) { return box.contains(sample.key.cell()); });
  const Grid<std::uint16_t> distance = vectorised([&] { return diffuse_distance(near, box); });
  const Grid<std::int16_t> gain = vectorised([&] { return inside_gain(near, box, shell); });
  const bool settles = options.finest && finer > 0 && !shell;
  const Grid<std::int8_t> side = side_field(
      labels, finer, held.grown(settles ? 2 + doubt_reach + guess_reach : 1), guess_blurs);
  const BitGrid settled = settles
                              ? settled_by_guess(samples, guess.open, forced, side, held.grown(1))
                              : BitGrid(held.grown(1));
  const BitGrid guessed = guess.open.cropped(held.grown(guess_reach)).dilated(guess_reach);
  const double tension = least_tension + tension_per_hole_cost * options.hole_cost;
  const double onward_pull = finer > 0 ? later_onward_pull : first_onward_pull;
  const BitGrid holes =
      continuation != nullptr ? near_holes(samples, guess, hole_reach(finer), held) : BitGrid(held);
  const double reward = shell ? shell_pull : flux_reward;

  result.voxels.reserve(own.count());
  const std::array<Vec3i, 3> steps{Vec3i::unit(0), Vec3i::unit(1), Vec3i::unit(2)};
  own.for_each_stretch([&](Vec3i first, int length) {
    // For each face, a bit for each voxel of the stretch.
    std::array<std::uint64_t, 6> free{}, inside{};
    const std::int8_t* sides = &side[first];
    const std::uint64_t own_settled = settled.run(first, length);
    for (int face = 0; face < 6; ++face) {
      const Vec3i step = steps[face / 2] * (face % 2 * 2 - 1);
      const std::uint64_t shared = band.run(first + step, length);
      const std::uint64_t fixed = shared & own_settled & settled.run(first + step, length);
      free[face] = shared & ~fixed;
      inside[face] = guess.inside.run(first + step, length) & ~shared;
      for (int i = 0, beside = side.offset(step); fixed != 0 && i < length; ++i)
        inside[face] |= std::uint64_t(sides[i] + sides[i + beside] < 0) << i & fixed;
    }
    const auto with = [](const std::array<std::uint64_t, 6>& faces, auto operation) {
      return std::accumulate(faces.begin() + 1, faces.end(), faces[0], operation);
    };
    const std::uint64_t open = with(free, std::bit_or());
    const std::uint64_t solid = own_settled & with(inside, std::bit_and());
    for_each_bit(solid, [&](int i) { result.inside.set(first + steps[0] * i); });
    const std::uint64_t listed = open | (with(inside, std::bit_or()) & ~solid) |
                                 (~own_settled & ~std::uint64_t{0} >> (64 - length));
    const std::uint64_t has_prior = finer > 0 ? guessed.run(first, length) : 0;
    const std::uint64_t in_hole = holes.run(first, length);
    const std::uint16_t* distances = &distance[first];
    const std::int16_t* gains = &gain[first];
    for_each_bit(listed, [&](int i) {
      const Vec3i v = first + steps[0] * i;
      const double phi = double(distances[i]) / far_distance;
      const double capacity = empty_edge * (options.hole_cost * phi * phi * phi * phi + tension);
      BandVoxel voxel{.key = CellKey(v),
                      .capacity = std::uint16_t(capacity),
                      .sample_distance = std::uint8_t(distances[i] >> 5U)};
      const double prior = double(has_prior >> i & 1U) * (guess_pull * capacity / Guess::far_side);
      const double outward = (open & in_hole) >> i & 1U && phi > least_hole_distance
                                 ? std::clamp<double>(continuation->distance(v), -inward_share, 1) *
                                       onward_pull * capacity
                                 : 0;
      for (int axis = 0; axis < 3 && (open >> i & 1U) != 0; ++axis) {
        const Vec3i below = v - steps[axis];
        // A face gets a sixth of each of its two voxels.
        const double pull =
            reward * empty_edge / gain_unit * (gains[i] + gains[i - gain.stride(axis)]) / 6 -
            prior * (sides[i] + sides[i - side.stride(axis)]) / 2 - outward;
        const int seed = !seeded ? 0
                                 : int(forced.inside[v] || forced.inside[below]) -
                                       int(forced.outside[v] || forced.outside[below]);
        voxel.pull[axis] =
            std::int16_t(seed != 0 ? 32767 * seed : std::clamp(int(pull), -32767, 32767));
      }
      for (int face = 0; face < 6; ++face) {
        voxel.free_faces |= (free[face] >> i & 1U) * face_bit(face / 2, face % 2);
        voxel.inside_faces |= (inside[face] >> i & 1U) * face_bit(face / 2, face % 2);
      }
      result.voxels.push_back(voxel);
    });
  });
  return result;
}

}  // namespace ashlar::solid
