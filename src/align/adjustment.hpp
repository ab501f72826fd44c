// Moves all bodies at once so that their matches agree. See docs/developers/alignment.md.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "src/align/matching.hpp"

namespace ashlar::align {

/// Finds the bodies' centres and sizes from their patches.
class Census {
 public:
  /// \param fixed how many views stood still. All later ones are stretches of a trajectory
  explicit Census(std::size_t fixed) : bodies_(fixed), fixed_(fixed) {}

  void add(std::span<const Patch> patches);
  /// \param count at least one more than any stretch
  [[nodiscard]] std::vector<Body> bodies(std::size_t count) &&;

 private:
  void add(std::uint32_t number, const Patch& patch, double share);

  std::vector<Body> bodies_;
  std::size_t fixed_;
};

/// Calls its argument with all links, some at a time, since they need not fit in memory together.
using LinkSource = std::function<void(const std::function<void(std::span<const Link>)>&)>;

inline constexpr std::size_t bytes_per_adjusted_body =
    2 * sizeof(Body) + 2 * sizeof(Block) + 6 * sizeof(Motion) + 2 * Equations::bytes_per_link;

/// One step of Gauss and Newton. It changes the bodies' motions and groups.
void adjust(std::span<Body> bodies, const LinkSource& for_each_link);

/// The bodies' corrections, less the mean shift and the mean turn of each group.
/// \param stations of each body; its centre if it has none
[[nodiscard]] std::vector<Pose> without_mean_motion(std::span<const Body> bodies,
                                                    std::span<const Vec3d> stations);

}  // namespace ashlar::align
