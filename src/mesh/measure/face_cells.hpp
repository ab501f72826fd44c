// Cuts a mesh that does not fit in memory into compact cells that do.
#pragma once

#include <vector>

#include "src/mesh/core/triangle_crossing.hpp"
#include "src/mesh/measure/spooled_mesh.hpp"

namespace ashlar {

class FaceCells {
 public:
  /// \param most_faces that a cell should have. It aims at half, but may exceed it.
  FaceCells(const SpooledMesh& mesh, const Workspace& workspace, std::size_t most_faces);
  FaceCells(const FaceCells&) = delete;
  FaceCells& operator=(const FaceCells&) = delete;

  /// Over a uniform sample of the faces.
  [[nodiscard]] const TriangleTree& guide() const { return guide_; }
  /// A stream for each cell.
  [[nodiscard]] Spill<NumberedTriangle> file(const SpooledMesh& mesh,
                                             const Workspace& workspace) const;

 private:
  std::vector<TriangleCorners> sample_;
  TriangleTree guide_;
  int levels_ = 0;
};

}  // namespace ashlar
