// `crust` for sites and for unevenly sampled scans: on an octree whose voxel follows the data and
// the error. See docs/sites.md.
#pragma once

#include <string>

#include "streaming/model/method.hpp"

namespace ashlar::graded {

/// \param closed whether to keep the whole boundary of the solid, or only what the data supports
[[nodiscard]] Method method(bool closed);

/// The finest voxel for when the user gives none: as fine as the densest parts support.
[[nodiscard]] double finest_voxel(const Survey& survey);

/// What the method makes of a scan, before it makes a mesh.
struct Appraisal {
  std::string outside;          ///< Which side that is, in words.
  bool no_inside = false;       ///< Whether its normals cannot all be oriented.
  bool too_few_points = false;  ///< For any level to have planes, though they sample a surface.
  bool room = false;       ///< Whether a cloud without stations was clearly scanned from within.
  double hole_voxels = 0;  ///< The widest hole that is filled by default, on its own level.
};

/// These are the method's first stages, and it finds them done.
[[nodiscard]] Appraisal appraise(Engine& engine, const MethodInput& input);

}  // namespace ashlar::graded
