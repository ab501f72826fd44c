// What takes the faces at each edge to know: boundary loops, and whether an orientation exists.
#pragma once

#include "src/mesh/measure/links.hpp"

namespace ashlar {

struct EdgeTopology {
  std::uint64_t boundary_loops = 0;
  bool orientable = true;
};

/// \throws UsageError if the mesh is oriented inconsistently and has 2^31 faces or more
[[nodiscard]] EdgeTopology find_edge_topology(const SpooledMesh& mesh, const LinkTotals& links,
                                              const Workspace& workspace);

}  // namespace ashlar
