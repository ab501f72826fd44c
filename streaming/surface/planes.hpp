// From points to local planes and their signs, level by level from the finest up.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "src/surface/patches.hpp"
#include "src/surface/planes.hpp"
#include "src/surface/signs.hpp"
#include "streaming/model/method.hpp"
#include "streaming/model/pyramid.hpp"
#include "streaming/surface/contrast.hpp"
#include "streaming/surface/surfel_layer.hpp"

namespace ashlar {

struct SignTotals {
  double contradiction = 0;  ///< See `Signs`.
  bool by_directions = false;
  double indoors = 0, furnished = 0, hidden = 0, doubtful = 0;
  ASHLAR_FIELDS(contradiction, by_directions, indoors, furnished, hidden, doubtful)
};
struct SignRecord {
  Array<std::uint64_t> items = {};  ///< The patches to turn over.
  Array<Patch> guide = {};  ///< Or, for a large scan, the `Guide` by which its levels were turned.
  ASHLAR_FIELDS(items, guide)
};
using SignLayer = Layer<SignRecord, SignTotals>;

/// The planes of a scan, on the levels that suit them.
struct Planes {
  Evidence evidence = Evidence::none;
  Pyramid pyramid;
  std::vector<SurfelLayer> levels = {};  ///< Finest first.
  std::optional<SignLayer> signs = {};   ///< Unless the evidence gave them all.

  [[nodiscard]] std::uint64_t accepted() const {
    std::uint64_t count = 0;
    for (const SurfelLayer& level : levels) count += level.totals().accepted;
    return count;
  }
};

/// Tells the monitor how much work the method will be.
void announce_planes(Engine& engine, const MethodInput& input, Evidence evidence);

/// The most that a scan can have planes on.
[[nodiscard]] int count_plane_levels(const MethodInput& input);

/// \param contrast if given, flats are found too, where that allows them
[[nodiscard]] Planes find_planes(Engine& engine, const MethodInput& input, Evidence evidence,
                                 const SignOptions& sides, const Contrast* contrast = nullptr);

/// \param tolerance in world units
[[nodiscard]] inline Tolerance tolerance_on(std::optional<double> tolerance,
                                            const Lattice& lattice) {
  return {tolerance ? std::optional(float(std::min(*tolerance / lattice.voxel, 1e6)))
                    : std::nullopt};
}

/// As the user gave them.
[[nodiscard]] SignOptions sign_options(const ReconstructOptions& options);

/// Gives the `accepted` surfels in a window of one of their levels their signs, and drops those
/// that have none. \param flipped the record of `Planes::signs`, if there is one
void apply_signs(std::vector<Surfel>& surfels, const Place& place,
                 const std::optional<SignLayer::View>& flipped);

/// An input of `map_bricks`, which gives a kernel that record.
[[nodiscard]] inline auto reads_signs(const Planes& planes, std::vector<AnyLayer> others) {
  if (planes.signs) others.push_back(*planes.signs);
  return reads_whole(std::move(others), [&planes] {
    return planes.signs ? std::optional(planes.signs->read()) : std::nullopt;
  });
}

/// Of a window on one of their levels.
[[nodiscard]] Place place_of(const Window& window, const Lattice& lattice, const Planes& planes);

}  // namespace ashlar
