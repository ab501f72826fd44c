// What `crust` knows of the points on a graded octree. See docs/sites.md.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <span>
#include <vector>

#include "src/grid/sorted_items.hpp"
#include "src/points/centroid_grid.hpp"

namespace ashlar {

/// A piece of the surface, as the points of one voxel show it.
struct Surfel {
  static constexpr float offset_unit = 4096, normal_unit = 32767, area_unit = 64,
                         noise_unit = 65535;
  /// Normals that differ by over 25 degrees are of two faces.
  static constexpr float crease_cosine = 0.906F;
  enum Flag : std::uint16_t {
    flat = 1,         ///< It has a plane.
    resolved = 2,     ///< And enough points around it for a voxel this small.
    accepted = 4,     ///< It lies in a sheet, so the mesh here is of this level.
    covered = 8,      ///< A finer level was accepted here.
    oriented = 16,    ///< The sign of its normal is known.
    grazed = 32,      ///< Its plane holds its lines of sight.
    smooth = 64,      ///< It lies on a facet.
    plain = 128,      ///< The next coarser level shows the surface here well enough.
    proxy = 256,      ///< It stands for finer surfels, which are all `plain`.
    shapeless = 512,  ///< It only gives support.
    hidden = 1024,    ///< It lies over `accepted` surfels of a finer level, whose points its facet
                      ///< explains.
    guessed = 2048,   ///< From the air, it is of a wall or a gap, whether that was hit or not.
    shape_only = 4096,   ///< It gives no support.
    overhanging = 8192,  ///< From the air, it lies on a deck, and so is no top of a solid column.
    rising = 16384  ///< A flat on its way up, in its first voxel, but in the units of its goal.
  };

  CellKey key;
  Vec3<std::int16_t> offset = {};  ///< From the centre of its voxel.
  Vec3<std::int16_t> packed_normal = {};
  std::uint16_t flags = 0;
  Direction scan_direction = {};    ///< The scan's own direction here.
  std::uint8_t area = 0;            ///< In faces of a voxel.
  std::uint8_t scanned_area = 0;    ///< Of a sum, the area that counts as scanned.
  std::uint8_t thickness = 0;       ///< The least spread around it over the second, in 255ths.
  std::uint8_t rough : 5 = 0;       ///< On how many levels up to this its points filled a volume.
  std::uint8_t coarsening : 3 = 0;  ///< How far below it lies the level that suits its points.
  std::uint16_t patch = 0;          ///< See `grow_patches`.
  std::uint16_t points = 0;         ///< Saturates.
  std::uint16_t packed_noise = 0;

  [[nodiscard]] bool is(unsigned any) const { return (flags & any) != 0; }
  /// Among the planes and the facets, whether it stands for a flat of a finer level.
  [[nodiscard]] bool is_risen() const { return is(accepted) && coarsening > 0; }
  [[nodiscard]] Vec3f normal() const { return packed_normal.as<float>() * (1 / normal_unit); }
  [[nodiscard]] Vec3f from_centre() const { return offset.as<float>() * (1 / offset_unit); }
  /// From the centre of the voxel at the origin. A float holds it exactly.
  [[nodiscard]] Vec3f from_origin() const { return key.cell().as<float>() + from_centre(); }
  /// In voxels: the standard deviation of the points around it.
  [[nodiscard]] float noise() const { return float(packed_noise) / noise_unit; }
  /// Whether both lie on facets that meet in no crease.
  [[nodiscard]] bool is_on_face_of(const Surfel& other) const {
    return is(smooth) && other.is(smooth) && dot(normal(), other.normal()) >= crease_cosine;
  }
  /// From another's place to this one's, in voxels.
  [[nodiscard]] Vec3f from(const Surfel& other) const {
    return (key.cell() - other.key.cell()).as<float>() + (from_centre() - other.from_centre());
  }

  void set_normal(Vec3f unit) { packed_normal = (unit * normal_unit).as<std::int16_t>(); }
  void set_noise(float voxels) {
    packed_noise = std::uint16_t(std::min(voxels, 1.0F) * noise_unit);
  }
  void flip() { packed_normal = (-packed_normal.as<int>()).as<std::int16_t>(); }
  /// It stays near enough to its voxel for every halo to hold.
  void place(Vec3f from_centre) {
    offset = (min(max(from_centre, Vec3f::all(-0.9F)), Vec3f::all(0.9F)) * offset_unit)
                 .as<std::int16_t>();
  }
};
static_assert(sizeof(Surfel) == 32);

/// Finds surfels by their voxel.
class SurfelGrid {
 public:
  SurfelGrid(std::span<const Surfel> surfels, Box box)
      : cells_(box, surfels, [](const Surfel& surfel) { return surfel.key.cell(); }),
        by_rank_(cells_.size()) {
    for (const Surfel& surfel : surfels) {
      if (box.contains(surfel.key.cell())) by_rank_[cells_.rank(surfel.key.cell())] = &surfel;
    }
  }

  /// Calls `visit(surfel)`, in key order. \pre the cube lies in the box
  template <class Visit>
  void for_each_around(Vec3i cell, int radius, Visit visit) const {
    for_each_in(Box::around(cell, radius), visit);
  }
  template <class Visit>
  void for_each_in(Box part, Visit visit) const {
    cells_.for_each_batch(part, [&](const int* numbers, int count) {
      for (int i = 0; i < count; ++i) visit(*by_rank_[numbers[i]]);
    });
  }

 private:
  RankedCells cells_;
  std::vector<const Surfel*> by_rank_;
};

/// The least box that holds the items of `core`; an empty one if there are none.
template <class Item>
[[nodiscard]] Box box_of(const std::vector<Item>& items, Box core) {
  Box held{core.high, core.low};
  for (const Item& item : items) {
    const Vec3i at = item.key.cell();
    if (core.contains(at)) held = {min(held.low, at), max(held.high, at + Vec3i::all(1))};
  }
  return held;
}

}  // namespace ashlar
