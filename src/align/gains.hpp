// The gains that make the stations' exposures agree. See docs/developers/alignment.md.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar::align {

/// How two views differ in one part of their overlap.
struct Comparison {
  std::uint32_t first = 0, second = 0;
  Vec3f log_ratio;           ///< Of the first's red, green and blue over the second's.
  std::uint32_t places = 0;  ///< At which they were compared.
};

/// Calls its argument with all comparisons, some at a time.
using ComparisonSource =
    std::function<void(const std::function<void(std::span<const Comparison>)>&)>;

inline constexpr std::size_t bytes_per_gain = 160;

/// For each view, the factors of its channels. Views that overlap keep their mean exposure, and
/// keep their colours exactly if they all agree already.
/// \param kept the gains that some views must have. The others then agree with their neighbours
[[nodiscard]] std::vector<Vec3d> find_gains(std::size_t views,
                                            const ComparisonSource& for_each_comparison,
                                            std::span<const std::optional<Vec3d>> kept = {});

}  // namespace ashlar::align
