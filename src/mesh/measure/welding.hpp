#pragma once

#include "src/mesh/core/mesh_source.hpp"
#include "src/mesh/measure/workspace.hpp"

namespace ashlar {

/// For a file in which every triangle has three vertices of its own, in order: a source in which
/// those at one place are one.
[[nodiscard]] MeshSource welded(MeshSource loose, const Workspace& workspace);

}  // namespace ashlar
