// What is chosen for a user who leaves it open, from what is known of the scan. Nothing here runs a
// stage. See docs/developers/choice.md.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "streaming/methods/graded/declaration.hpp"
#include "streaming/model/unit.hpp"
#include "streaming/solid/seeding.hpp"

namespace ashlar {

/// What the coarsest level of the solid form makes of the scan.
struct Enclosing {
  solid::SeedTotals found;
  bool closed = false, seen_from_within = false;
};

/// The last two take stages, so they are looked for only where the choice needs them.
struct Findings {
  const ReconstructOptions& options;
  Survey survey;
  Lattice lattice;  ///< That of `voxel_for`.
  Unit unit = {};
  bool georeferenced = false;
  std::optional<Enclosing> enclosing = {};
  std::optional<graded::Appraisal> planes = {};  ///< On the `graded_lattice`.
};

[[nodiscard]] bool needs_enclosing(const Findings& findings);
/// \pre they have that, if it is needed
[[nodiscard]] bool needs_planes(const Findings& findings);
[[nodiscard]] Lattice graded_lattice(const Findings& findings);

struct Plan {
  Method method;
  bool graded = false;  ///< Whether the voxel follows the data.
  Lattice lattice = {};
  /// For each choice: what it is, why, and the flag that overrides it.
  std::vector<std::string> reasons = {};
};

/// \throws UsageError if the voxel asked for does not suit the data
[[nodiscard]] double voxel_for(const Survey& survey, const ReconstructOptions& options);

/// \pre the findings have all that is needed
[[nodiscard]] Plan make_plan(const Findings& findings);
/// For a site that was meshed before, with this voxel.
[[nodiscard]] Plan repeat_plan(const ReconstructOptions& options, double voxel, const Unit& unit);

}  // namespace ashlar
