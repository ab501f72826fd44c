// The crust of one level, and the energy on it (Hornung and Kobbelt, sections 4 to 6).
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/grid/constraint.hpp"
#include "src/solid/continuation.hpp"
#include "src/solid/labels.hpp"
#include "src/solid/occupancy.hpp"

namespace ashlar::solid {

/// A voxel whose faces the cut may label. A face that it shares with a voxel outside the band is
/// fixed, to that voxel's side.
struct BandVoxel {
  CellKey key;
  std::uint16_t capacity = 0;          ///< Of each edge of its octahedron.
  std::array<std::int16_t, 3> pull{};  ///< On its three low faces, towards inside.
  std::uint8_t free_faces = 0;
  std::uint8_t inside_faces = 0;  ///< Among the fixed ones.
  std::uint8_t sample_distance = 0;
  std::uint8_t unused = 0;
};
static_assert(sizeof(BandVoxel) == 16);

struct Band {
  std::vector<BandVoxel> voxels;  ///< In key order.
  BitGrid inside;                 ///< Among the other voxels.
};

/// How far the band can reach from a missed sample; and from the guessed surface or a tangled
/// sample.
inline constexpr int missed_reach = 12;
inline constexpr int guess_reach = 2;
/// Likewise from where the guess spans a hole. The seeds do that only roughly.
constexpr int hole_reach(int finer) { return finer == 0 ? 3 * guess_reach : guess_reach; }
/// The halo of samples and labels that `build_band` needs.
inline constexpr int band_halo = missed_reach + 2;

struct BandOptions {
  /// The cost of surface far from all samples. The paper's is 1.
  double hole_cost = 1;
  /// The samples enclose nothing, and are to be wrapped from both sides.
  bool shell = false;
  /// A fit follows this level, and no finer cut. Where the guess is good it can then stand.
  bool finest = false;
};

/// In a complete scan, surface across empty space is nearly always a mistake. In a partial one it
/// is needed everywhere, and at the full price would have thin parts cut off to save on it. \param
/// unscanned the area of the holes over that of the samples
[[nodiscard]] double hole_cost_for(double unscanned);

/// \param forced hard seeds, over the core and its halo
/// \param continuation without one, holes are spanned by the least area
[[nodiscard]] Band build_band(std::span<const Sample> samples, const Labels& labels, int finer,
                              Box core, const BandOptions& options, const ForcedVoxels& forced,
                              Continuation* continuation = nullptr);

}  // namespace ashlar::solid
