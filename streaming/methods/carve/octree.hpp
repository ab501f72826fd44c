// The octree of carved space. Each level is a stage that votes on the children of the undecided
// voxels above it, so a cube that is carved or hidden as a whole is never split.
#pragma once

#include "src/grid/bit_grid.hpp"
#include "src/methods/carve/ballot.hpp"
#include "streaming/methods/carve/tiles.hpp"

namespace ashlar::carve {

struct Rules {
  Bounds domain;
  bool solid_beyond = false;  ///< Whether the space beyond the domain counts as unseen, or as free.
  double tolerance = 0;
  int votes = 1;
};

/// The bounds are those of the open voxels, or on the finest level of all that were voted on.
struct VotesRecord {
  Array<Tally> tallies = {};
  Array<std::uint64_t> carved = {}, open = {};  ///< The words of `BitGrid`s.
  ASHLAR_FIELDS(tallies, carved, open)
};
struct VotesTotals {
  std::uint64_t subject = 0;  ///< Names what was voted on.
  ASHLAR_FIELDS(subject)
};
using VotesLayer = Layer<VotesRecord, VotesTotals>;

struct Octree {
  Lattice lattice;
  std::vector<VotesLayer> levels;  ///< Finest first.

  /// At the finest level.
  [[nodiscard]] BitGrid carved(const Window& window) const;
};

/// Every order gives the same octree. Votes that the store holds for the first of these views, at
/// the same voxel, are taken over. \param group how many views are heard at a time
[[nodiscard]] Octree carve_octree(Engine& engine, const RangeMaps& maps, const Lattice& lattice,
                                  const Rules& rules, std::size_t group);

}  // namespace ashlar::carve
