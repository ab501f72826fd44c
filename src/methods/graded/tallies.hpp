// What the lines of sight say of the scanned surface, tile by tile: which views had returns from
// it, and which saw through it. See docs/developers/lines-of-sight.md. Lengths are in voxels.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "src/sight/obstacles.hpp"
#include "src/surface/surfel.hpp"

namespace ashlar::graded {

/// The surfels of a small cube that face one way.
struct Tile {
  static constexpr int edge = 4;
  static constexpr float centre_unit = 16;

  CellKey key;  ///< Of the cube's lowest voxel. The slot tells the way.
  Direction normal = {};
  std::uint8_t area = 0;                          ///< In faces of a voxel.
  Vec3<std::int8_t> packed_centre = {};           ///< From the cube's corner.
  std::uint8_t reflected = 0;                     ///< 1 if a return from it came through a mirror.
  std::uint16_t from_front = 0, from_behind = 0;  ///< The lines that passed through. They saturate.
  sight::Views hit = 0;
  /// Those that hit it away from its edges, where a return may be from the floor that it stands on.
  sight::Views hit_within = 0;
  /// The views that saw through it at least once, twice, and so on.
  std::array<sight::Views, 4> passed = {};
  /// Those that passed through or close beside it, and had no return near.
  sight::Views skirted = 0;

  [[nodiscard]] Vec3f centre() const {
    return key.cell().as<float>() + packed_centre.as<float>() * (1 / centre_unit);
  }
  [[nodiscard]] static CellKey key_for(const Surfel& surfel);
};
static_assert(sizeof(Tile) == 72);

inline constexpr int tally_halo = 2;

/// Of one block. The order of the hits, and of the segments, does not matter.
class Tally {
 public:
  static constexpr std::size_t fixed_bytes = 5 << 20, bytes_per_surfel = 320;

  /// \param surfels within `tally_halo`, in key order. They must outlive it
  explicit Tally(std::span<const Surfel> surfels);

  void add(std::span<const sight::Hit> hits);
  /// \pre all hits were added
  void add(std::span<const sight::Segment> segments);

  /// In key order.
  [[nodiscard]] std::vector<Tile> tiles() const;

 private:
  struct Disc {
    Vec3f origin, normal;
    const Surfel* surfel;
    std::uint32_t number, tile;

    [[nodiscard]] static float reach();
    [[nodiscard]] std::pair<float, float> span(Vec3f direction) const;
  };
  /// What must be so for a line to count against a disc. Each is found when first needed.
  struct Standing {
    std::optional<sight::Views> near;
    std::optional<bool> surrounded;
  };

  [[nodiscard]] bool lies_within(Vec3i voxel) const;
  std::vector<Disc> make_discs(std::span<const Surfel> surfels);
  /// Those that had a return beside it.
  [[nodiscard]] sight::Views views_near(const Disc& disc);
  [[nodiscard]] bool is_surrounded(const Disc& disc);

  SurfelGrid grid_;
  std::vector<Tile> tiles_;
  Grid<std::array<std::uint16_t, 6>> tiles_at_;  ///< One more than their numbers.
  Grid<std::uint8_t> ways_;     ///< Likewise the slot of each voxel's tile; with a halo.
  Grid<sight::Views> returns_;  ///< In cubes of two voxels.
  sight::Obstacles<Disc> discs_;
  std::vector<Standing> standings_;
};

}  // namespace ashlar::graded
