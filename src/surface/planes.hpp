// Each place is meshed on the finest level at which its points form a sheet: enough of them, spread
// both ways, and flat. Scan lines thus wait for a voxel as wide as the gap between them, noise for
// one that is wider than it is deep, and strays and foliage are never taken.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "src/grid/bit_grid.hpp"
#include "src/surface/surfel.hpp"
#include "src/surface/tolerance.hpp"

namespace ashlar {

/// Which evidence of the outside gives a plane its sign at once.
enum class Evidence : std::uint8_t { none, sights, sky };

inline constexpr int plane_halo = 6;
/// How far up and down a wall that was hit from the air looks for its roof and its foot.
inline constexpr int wall_halo = 24;

/// Lines of sight that cross a plane by more than this cosine tell its two faces apart.
inline constexpr float clear_incidence = 0.15F;
/// A plane thinner than this is no accident.
inline constexpr float clean_thickness = 0.08F;
/// Under this thickness a surfel is at no crease.
inline constexpr float plain_thickness = 0.12F;

/// Whether a sheet lies along its lines of sight, as mixed pixels at a depth edge do: their cosine
/// is no more than the tilt of a fit of that thickness explains, and the rounding of a `Direction`.
[[nodiscard]] inline bool is_grazed(float cosine, float thickness) {
  constexpr float least_incidence = 0.4F, direction_rounding = 0.004F;
  return std::abs(cosine) < least_incidence * thickness + direction_rounding;
}

/// What the level below says of a brick's voxels.
struct Below {
  explicit Below(Box core) : covered(core), taken(core), has_rough_(core), rough_(core) {}
  /// Adds a brick of that level. \param corner its, in its own voxels
  void add_children(std::span<const Surfel> children, Vec3i corner);

  /// See `Surfel::rough`.
  [[nodiscard]] int rough(Vec3i voxel) const { return has_rough_[voxel] ? rough_[voxel] : 0; }

  BitGrid covered;
  BitGrid taken;              ///< Those, and the voxels of the flats.
  std::vector<Surfel> flats;  ///< That have risen to this level, in any order.

 private:
  BitGrid has_rough_;
  UnclearedGrid<std::uint8_t> rough_;
};

/// Where flats are looked for. See `flats.hpp`.
struct FlatRule {
  BitGrid needed;  ///< The voxels of the core whose colours or fields need this level or the next.
  std::vector<VoxelSum> cubes;  ///< The sums of the flats' level, within `overview_halo` of them.
  float scan_noise = 0;
  Tolerance tolerance = {};
  int levels_above = 2;  ///< That have planes. Nothing is left to a level that is not there.
};

/// A surfel for each voxel of the core that holds points and that no finer level has taken; or,
/// given a rule, one for all those of a flat.
/// \param voxels those of the core and its halo
[[nodiscard]] std::vector<Surfel> fit_planes(const std::vector<VoxelSum>& voxels,
                                             const Below& below, Box core, Evidence evidence,
                                             const std::optional<FlatRule>& rule = {});

inline constexpr int accept_halo = 4;

/// Marks as `accepted` the surfels that form a sheet with their neighbours. Those at a crease take
/// the plane of one of its sides. \param planes those of the core and its halo \return those of the
/// core, its covered voxels, and the flats from below
[[nodiscard]] std::vector<Surfel> accept_planes(const std::vector<Surfel>& planes,
                                                const Below& below, Box core, Evidence evidence);

}  // namespace ashlar
