// The result of a cut. Each voxel face is inside or outside; a voxel with faces of both kinds is a
// surface voxel.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "src/grid/bit_grid.hpp"
#include "src/grid/grid.hpp"

namespace ashlar::solid {

/// \param side 0 for the face towards lower coordinates, 1 for the other
constexpr unsigned face_bit(int axis, int side) { return 1U << unsigned(2 * axis + side); }
inline constexpr unsigned all_faces = 63;

struct SurfaceVoxel {
  CellKey key;                       ///< Its slot holds the bits of the inside faces.
  std::uint8_t sample_distance = 0;  ///< The paper's distance: 0 on a sample, 255 far from all.
  std::array<std::uint8_t, 3> unused{};
};

struct Labels {
  BitGrid inside;  ///< The voxels whose faces are all inside.
  std::vector<SurfaceVoxel> surface;
};

/// What is believed before a level is cut: the seeds, or the cut of the level above.
struct Guess {
  static constexpr int far_side = 96;

  /// \param finer 1 if the labels are of the level above, else 0
  Guess(const Labels& labels, int finer, Box box);

  BitGrid inside;
  BitGrid open;  ///< Where the surface is thought to be.
};

/// A smooth field, from `-far_side` inside to `far_side` outside.
/// \param blurs passes of a 3-voxel filter at the labels' level
/// \pre the labels cover `box`, and 1 + `blurs` of their own voxels more
[[nodiscard]] Grid<std::int8_t> side_field(const Labels& labels, int finer, Box box, int blurs = 0);

}  // namespace ashlar::solid
