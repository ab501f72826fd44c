#include "src/surface/patches.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "src/base/random.hpp"
#include "src/grid/bit_grid.hpp"

namespace ashlar {
namespace {

/// A patch is bent by at most 25 degrees, and has steps of up to half a voxel.
constexpr float least_cosine = 0.9F, most_step = 0.5F;
/// See `Surfel::thickness`: a crease has about this.
constexpr float unclear_thickness = 0.4F;
/// In voxels. Farther apart, two surfels may well be of different sheets.
constexpr float link_radius = 2.3F;
/// In voxels. No scanner stood in a narrower gap between two faces, so it is the inside of a wall.
constexpr float least_wall = 1.5F, widest_wall = back_halo - 1.5F;

int place_in_block(Vec3i cell) {
  constexpr int mask = patch_block - 1;
  return ((cell.z & mask) * patch_block + (cell.y & mask)) * patch_block + (cell.x & mask);
}

Vec3i block_of(Vec3i cell) { return cell >> std::countr_zero(unsigned(patch_block)); }

/// The plane through a fold lies between its sides, and would lead from one to the other's back.
float clarity(const Surfel& surfel) {
  return std::clamp(1.25F * (1 - float(surfel.thickness) / 255 / unclear_thickness), 0.05F, 1.0F);
}

/// From -1 to 1. Along a sheet, normals agree. At a crease of any angle, each side lies in front of
/// the other, or each behind. Sheets that lie one over the other say nothing: they may be a wall's
/// two faces, or one face twice.
float agreement(const Surfel& a, const Surfel& b, Vec3f between) {
  const Vec3f along = normalized(between);
  const float across = dot(a.normal(), along) * dot(b.normal(), along);
  const float cosine = dot(a.normal(), b.normal());
  const float vote = std::abs(cosine) > least_cosine
                         ? cosine * std::max(0.0F, 1 - 2 * std::abs(across))
                         : std::clamp(-4 * across, -1.0F, 1.0F);
  return vote * clarity(a) * clarity(b);
}

/// 1 if a parallel face lies close behind it, -1 if close in front, and 0 for both or neither.
int side_of_other_face(const Surfel& surfel, const SurfelGrid& grid) {
  const auto has_face = [&](float way) {
    bool found = false;
    for (const float distance : {least_wall + 1, widest_wall}) {
      const Vec3f at = surfel.normal() * (way * distance) + Vec3f::all(back_halo + 0.5F);
      grid.for_each_around(
          surfel.key.cell() + at.as<int>() - Vec3i::all(back_halo), 1, [&](const Surfel& other) {
            found = found || (way * dot(other.from(surfel), surfel.normal()) > least_wall &&
                              std::abs(dot(other.normal(), surfel.normal())) > least_cosine);
          });
    }
    return found;
  };
  return int(has_face(-1)) - int(has_face(1));
}

}  // namespace

double radius_of(const Patch& patch) {
  // Over the root of a patch's surfels, in its voxels. Discs so wide leave few gaps.
  constexpr float disc_per_root = 0.72F;
  return disc_per_root * std::sqrt(patch.surfels) * patch.voxel;
}

std::vector<Bounds> disc_bounds(std::span<const Patch> patches, double margin) {
  std::vector<Bounds> boxes;
  boxes.reserve(patches.size());
  for (const Patch& patch : patches) {
    const Vec3d normal = normalized(patch.normal.as<double>());
    Vec3d half;
    for (int axis = 0; axis < 3; ++axis)
      half[axis] = radius_of(patch) * norm(cross(normal, Vec3d::unit(axis))) + margin * patch.voxel;
    boxes.push_back({patch.centre - half, patch.centre + half});
  }
  return boxes;
}

void grow_patches(std::vector<Surfel>& surfels, Box core) {
  const Box held = box_of(surfels, core);
  if (held.empty()) return;
  const SurfelGrid grid(surfels, held.grown(1));
  std::vector<bool> reached(surfels.size());
  std::vector<std::size_t> queue;
  for (std::size_t seed = 0; seed < surfels.size(); ++seed) {
    if (reached[seed] || !surfels[seed].is(Surfel::accepted)) continue;
    reached[seed] = true;
    const Vec3i start = surfels[seed].key.cell();
    queue.assign(1, seed);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      Surfel& surfel = surfels[queue[next]];
      surfel.patch = place_in_block(start);
      grid.for_each_around(surfel.key.cell(), 1, [&](const Surfel& other) {
        const std::size_t i = &other - surfels.data();
        if (reached[i] || !other.is(Surfel::accepted) ||
            block_of(other.key.cell()) != block_of(start))
          return;
        const float cosine = dot(other.normal(), surfel.normal());
        if (std::abs(cosine) < least_cosine ||
            std::abs(dot(other.from(surfel), surfel.normal())) > most_step)
          return;
        if (std::abs(dot(other.normal(), surfels[seed].normal())) < least_cosine) return;
        if (cosine < 0 && other.is(Surfel::oriented)) return;
        if (cosine < 0) surfels[i].flip();
        reached[i] = true;
        queue.push_back(i);
      });
    }
  }
}

std::uint64_t patch_id(const Surfel& surfel, const Place& place) {
  const Vec3l block = (place.origin + surfel.key.cell().as<std::int64_t>()) >>
                      std::countr_zero(unsigned(patch_block));
  std::uint64_t id = std::uint64_t(place.level) << 16U | surfel.patch;
  for (int axis = 0; axis < 3; ++axis) id = Random(id).bits() ^ std::uint64_t(block[axis]);
  return Random(id).bits();
}

std::vector<Patch> describe_patches(std::span<const Surfel> surfels,
                                    const std::vector<Surfel>& near, const Place& place) {
  if (near.empty()) return {};
  const SurfelGrid grid(near, box_of(near, CellKey::range).grown(back_halo));
  std::map<std::uint64_t, Patch> sums;
  for (const Surfel& surfel : surfels) {
    if (!surfel.is(Surfel::accepted)) continue;
    Patch& sum = sums[patch_id(surfel, place)];
    const float area = float(surfel.area) / Surfel::area_unit;
    const float scan_cosine = surfel.is(Surfel::oriented)
                                  ? 1
                                  : dot(surfel.normal(), unpack_direction(surfel.scan_direction));
    sum.centre += ((place.origin + surfel.key.cell().as<std::int64_t>()).as<double>() +
                   Vec3d::all(0.5) + surfel.from_centre().as<double>()) *
                  area;
    sum.normal += surfel.normal() * area;
    sum.area += area;
    sum.points += float(surfel.points);
    sum.scan_cosine += scan_cosine * area;
    sum.scan_cosine_size += std::abs(scan_cosine) * area;
    sum.wall_share += float(side_of_other_face(surfel, grid));
    ++sum.surfels;
  }
  std::vector<Patch> patches;
  patches.reserve(sums.size());
  for (const auto& [id, sum] : sums) {
    // Areas are in voxels of the finest level, which float can hold whatever the data's unit.
    patches.push_back({id, sum.centre * (place.voxel / sum.area), sum.normal / sum.area,
                       std::ldexp(sum.area, 2 * place.level), sum.points,
                       sum.scan_cosine / sum.area, sum.scan_cosine_size / sum.area, sum.surfels,
                       sum.wall_share / sum.surfels, float(place.voxel)});
  }
  return patches;
}

std::vector<PatchLink> link_patches(std::span<const Surfel> surfels, const Place& place,
                                    const std::vector<Surfel>& others, const Place& theirs) {
  const Box held = box_of(others, CellKey::range);
  if (held.empty()) return {};
  const int up = theirs.level - place.level;
  const Vec3i corner = (place.origin - theirs.origin * (1 << up)).as<int>();
  const float scale = std::ldexp(1.0F, -up);
  const Box reached = held.grown(link_halo);
  const SurfelGrid grid(others, reached.grown(link_halo));
  std::vector<std::uint64_t> their_ids(others.size());
  std::ranges::transform(others, their_ids.begin(),
                         [&](const Surfel& other) { return patch_id(other, theirs); });
  std::map<std::pair<std::uint64_t, std::uint64_t>, PatchLink> sums;
  PatchLink* link = nullptr;  // Neighbours mostly add to the same one.
  for (const Surfel& surfel : surfels) {
    const Vec3i fine = surfel.key.cell() + corner;
    const Vec3i cell = fine >> up;
    if (!surfel.is(Surfel::accepted) || !reached.contains(cell)) continue;
    const Vec3f from_centre =
        ((fine - cell * (1 << up)).as<float>() + Vec3f::all(0.5F) + surfel.from_centre()) * scale -
        Vec3f::all(0.5F);
    const std::uint64_t id = patch_id(surfel, place);
    grid.for_each_around(cell, link_halo, [&](const Surfel& other) {
      const std::uint64_t other_id = their_ids[&other - others.data()];
      if (up == 0 && other_id <= id) return;
      const Vec3f between =
          (other.key.cell() - cell).as<float>() + other.from_centre() - from_centre;
      if (dot(between, between) > link_radius * link_radius) return;
      const float vote = agreement(surfel, other, between) * scale * scale;
      if (link == nullptr || link->a != id || link->b != other_id)
        link = &sums.try_emplace({id, other_id}, PatchLink{id, other_id}).first->second;
      (vote > 0 ? link->agree : link->disagree) += std::abs(vote);
    });
  }
  std::vector<PatchLink> links;
  links.reserve(sums.size());
  for (const auto& [pair, sum] : sums) links.push_back(sum);
  return links;
}

}  // namespace ashlar
