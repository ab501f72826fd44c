// Constraints as text: lines of `x y z inside` or `x y z outside`, each with an optional radius.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "src/grid/constraint.hpp"

namespace ashlar {

inline constexpr std::size_t most_constraints = 100'000;

struct ConstraintFile {
  /// \throws InputError naming the first bad line
  explicit ConstraintFile(const std::filesystem::path& file);

  /// With the default radius put in.
  /// \throws InputError naming a line that is far from the scan, or two that contradict each other
  [[nodiscard]] std::vector<Constraint> for_scan(const Bounds& extent, double voxel) const;

  std::filesystem::path path;
  std::vector<Constraint> constraints;
  std::vector<std::uint64_t> lines;
};

[[nodiscard]] std::string format_constraints(std::span<const Constraint> constraints);

/// Whether the ball lies near enough to the scan, and is small enough, to be about it.
[[nodiscard]] bool concerns(const Constraint& constraint, const Bounds& extent);

}  // namespace ashlar
