// Which of a level's planes form a sheet, and so are meshed on that level.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "src/surface/flats.hpp"
#include "src/surface/planes.hpp"

namespace ashlar {
namespace {

// Lengths are in voxels.
/// The level is decided for blocks of voxels, by the 3^3 blocks around each, so that it does not
/// flicker. A plane through those has 144 voxels or more.
constexpr int block_bits = 2;
/// The planes that a flat stands for.
constexpr int planes_per_flat = flat_edge * flat_edge;
/// Each resolved plane is a vote for its level. With fewer they are a speck, and with more than
/// ample a sheet, whatever grows on it. Between the two they must be a share of the voxels.
constexpr int least_resolved = 8, ample_resolved = 60;
constexpr float least_resolved_share = 0.4F;
/// Those of a plane under `clean_thickness`.
constexpr int clean_votes = 4;
/// Fewer votes may be those of strays, whose area is scaled down so that they claim little space.
constexpr float sure_resolved = 40;
/// A neighbour's plane is taken if it is this much thinner, and passes this near.
constexpr float crease_thinner = 0.5F;
constexpr float crease_distance = 0.2F;
/// A cosine that the tilt of a fit can undo, and the mean cosine of the normals around that
/// outvotes it.
constexpr float grazing_incidence = 0.35F;
constexpr float least_majority = 0.35F;

/// The thinnest plane around that passes through the surfel, if one is much thinner than its own.
const Surfel* side_of_crease(const Surfel& surfel, const SurfelGrid& grid) {
  const float own = surfel.is(Surfel::flat) ? float(surfel.thickness) / 255 : 1;
  if (own < plain_thickness) return nullptr;
  const Surfel* best = nullptr;
  float least = crease_distance;
  grid.for_each_around(surfel.key.cell(), 2, [&](const Surfel& other) {
    const float thickness = float(other.thickness) / 255;
    if (!other.is(Surfel::resolved) || thickness > crease_thinner * own) return;
    // A line of sight that comes from behind a plane did not end on it.
    if (other.is(Surfel::oriented) &&
        dot(other.normal(), unpack_direction(surfel.scan_direction)) < -clear_incidence)
      return;
    const float misfit = std::abs(dot(surfel.from(other), other.normal())) / (1 + 5 * thickness);
    if (misfit >= least) return;
    least = misfit;
    best = &other;
  });
  return best;
}

/// Whether at least three neighbours lie in its plane, and it in theirs.
bool has_company(const Surfel& surfel, const SurfelGrid& grid) {
  constexpr float least_cosine = 0.85F, most_step = 0.5F;
  const auto within = [&](int reach) {
    int alike = 0;
    grid.for_each_around(surfel.key.cell(), reach, [&](const Surfel& other) {
      alike += int(other.is(Surfel::flat) &&
                   std::abs(dot(other.normal(), surfel.normal())) > least_cosine &&
                   std::abs(dot(other.from(surfel), surfel.normal())) < most_step);
    });
    return alike > 3;
  };
  // The nearest are mostly enough.
  return within(1) || within(2);
}

int planes_in(const Surfel& surfel) { return surfel.is(Surfel::rising) ? planes_per_flat : 1; }

/// Under a grazing line of sight, a slight tilt of the fit turns a normal over. Such a normal goes
/// by the majority in the blocks around.
void outvote_grazing(const std::vector<Surfel>& planes, std::span<Surfel> own, Box core) {
  Grid<Vec3i> normals(core.grown(accept_halo).coarser(block_bits));
  Grid<int> counts(normals.box());
  for (const Surfel& surfel : planes) {
    if (!surfel.is(Surfel::oriented)) continue;
    normals[surfel.key.cell() >> block_bits] += surfel.packed_normal.as<int>() * planes_in(surfel);
    counts[surfel.key.cell() >> block_bits] += planes_in(surfel);
  }
  filter_each_axis(normals, [](Vec3i a, Vec3i b, Vec3i c) { return a + b + c; });
  filter_each_axis(counts, [](int a, int b, int c) { return a + b + c; });
  for (Surfel& surfel : own) {
    const Vec3i block = surfel.key.cell() >> block_bits;
    if (!surfel.is(Surfel::accepted) || !surfel.is(Surfel::oriented) ||
        dot(surfel.normal(), unpack_direction(surfel.scan_direction)) > grazing_incidence)
      continue;
    if (dot(surfel.normal(), normals[block].as<float>()) <
        -least_majority * Surfel::normal_unit * float(counts[block]))
      surfel.flip();
  }
}

/// Among mixed pixels some planes seem to face the scanner by chance, and the others speak against.
int votes_of(const Surfel& plane) {
  if (plane.is(Surfel::grazed)) return -1;
  if (plane.is(Surfel::rising)) return planes_per_flat;
  if (!plane.is(Surfel::resolved)) return 0;
  return float(plane.thickness) < 255 * clean_thickness ? clean_votes : 1;
}

/// \param own copies of the core's planes
void accept_sheets(const std::vector<Surfel>& planes, std::span<Surfel> own, Box core) {
  const Box held = box_of(planes, core);
  Grid<int> occupied(core.grown(accept_halo).coarser(block_bits));
  Grid<int> resolved(occupied.box());
  for (const Surfel& surfel : planes) {
    occupied[surfel.key.cell() >> block_bits] += planes_in(surfel);
    resolved[surfel.key.cell() >> block_bits] += votes_of(surfel);
  }
  for (Grid<int>* counts : {&occupied, &resolved})
    filter_each_axis(*counts, [](int a, int b, int c) { return a + b + c; });

  const SurfelGrid grid(planes, held.grown(2));
  for (Surfel& surfel : own) {
    const Surfel plane = surfel;
    const Vec3i block = plane.key.cell() >> block_bits;
    const int count = resolved[block];
    if (plane.is(Surfel::rising) || count < least_resolved ||
        (count < ample_resolved && float(count) < least_resolved_share * float(occupied[block])))
      continue;
    surfel.area = std::uint8_t(float(plane.area) * std::min(1.0F, float(count) / sure_resolved));
    if (const Surfel* side = side_of_crease(plane, grid)) {
      surfel.packed_normal = side->packed_normal;
      surfel.place(plane.from_centre() - side->normal() * dot(plane.from(*side), side->normal()));
      surfel.thickness = side->thickness;
      surfel.packed_noise = side->packed_noise;
      surfel.flags = side->flags | Surfel::accepted;
    } else if (plane.is(Surfel::flat) &&
               ((plane.is(Surfel::resolved) && float(plane.thickness) < 255 * plain_thickness) ||
                has_company(plane, grid))) {
      surfel.flags |= Surfel::accepted;
    }
  }
}

}  // namespace

std::vector<Surfel> accept_planes(const std::vector<Surfel>& planes, const Below& below, Box core,
                                  Evidence evidence) {
  std::vector<Surfel> kept;
  below.covered.for_each(
      [&](Vec3i v) { kept.push_back({.key = CellKey(v), .flags = Surfel::covered}); });
  std::ranges::copy(below.flats, std::back_inserter(kept));
  kept = in_key_order(std::move(kept));
  const auto in_core = [&](const Surfel& plane) { return core.contains(plane.key.cell()); };
  const std::size_t covered = kept.size();
  std::ranges::copy_if(planes, std::back_inserter(kept), in_core);
  const std::span own = std::span(kept).subspan(covered);
  if (!own.empty() && std::ranges::any_of(planes, [](const Surfel& s) {
        return s.is(Surfel::resolved | Surfel::rising);
      })) {
    accept_sheets(planes, own, core);
    if (evidence == Evidence::sights) outvote_grazing(planes, own, core);
  }
  std::ranges::inplace_merge(kept, kept.begin() + std::ptrdiff_t(covered), {}, &Surfel::key);
  return kept;
}

}  // namespace ashlar
