// What makes a solid of terrain: sides that stand on the rim of its open mesh, and a level base.
// Lengths are in the data's unit.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar::graded {

/// A grid on the plan, whose size does not depend on the scan's.
struct FootprintGrid {
  /// \param finest voxel, of which a cell is at least half
  [[nodiscard]] static FootprintGrid over(const Bounds& mesh, double finest);

  Vec3d corner;  ///< The centre of the first cell. Heights count from its z.
  double cell = 1;
  std::int32_t width = 0, height = 0;

  [[nodiscard]] std::size_t size() const { return std::size_t(width) * height; }
};

/// What an open mesh has over a cell.
struct PlanLayers {
  float top = -INFINITY, bottom = INFINITY;  ///< At its centre.
  float lowest = INFINITY;                   ///< Anywhere.
  std::uint16_t top_faces_up = 0, bottom_faces_up = 0;

  /// The order in which they are added changes nothing.
  void add(const PlanLayers& other);
};

void add_to_plan(const FootprintGrid& grid, std::array<Vec3d, 3> face, std::span<PlanLayers> cells);

struct FootprintCell {
  float outline = 0;  ///< The distance from the outer rim, negative within it.
  float floor = 0;    ///< All under it is solid.
  float guessed = 0;  ///< 1 in a hole of the mesh, where that is also the top.
};

struct FootprintShape {
  FootprintGrid grid;
  double base = 0;
  /// The solid is refined down to this voxel where it is thin, and is nowhere much thinner.
  double thin_voxel = 0;
  Bounds bounds = {};  ///< Empty if the mesh is no terrain, but has a ceiling or an underside.
};

/// In voxels. A thinner slab may have no voxel's centre in it.
inline constexpr double least_slab_voxels = 1.25;

/// \param cells are filled
[[nodiscard]] FootprintShape find_footprint(const FootprintGrid& grid,
                                            std::span<const PlanLayers> plan, double finest_voxel,
                                            std::vector<FootprintCell>& cells);

struct Footprint {
  FootprintShape shape;
  std::span<const FootprintCell> cells;

  struct Place {
    double outline, floor;
    bool guessed;
    Vec3d outward;
  };
  /// Its z is not used.
  [[nodiscard]] Place at(Vec3d p) const;
};

}  // namespace ashlar::graded
