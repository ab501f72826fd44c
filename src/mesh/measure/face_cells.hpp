// Cuts a mesh that does not fit in memory into compact cells that do.
#pragma once

#include <functional>
#include <vector>

#include "src/mesh/core/triangle_crossing.hpp"
#include "src/mesh/measure/spooled_mesh.hpp"

namespace ashlar {

/// Visits every triangle of a mesh, in the same order each time.
using TriangleWalk = std::function<void(const std::function<void(const TriangleCorners&)>&)>;

class FaceCells {
 public:
  /// \param most_faces that a cell should have. It aims at half, but may exceed it.
  FaceCells(const TriangleWalk& walk, const Workspace& workspace, std::size_t most_faces);
  FaceCells(const FaceCells&) = delete;
  FaceCells& operator=(const FaceCells&) = delete;

  [[nodiscard]] std::size_t size() const { return std::size_t{1} << levels_; }
  [[nodiscard]] std::size_t cell_of(const TriangleCorners& triangle) const {
    return guide_.cell_of(triangle, levels_);
  }

 private:
  std::uint64_t faces_ = 0;
  std::vector<TriangleCorners> sample_;
  TriangleTree guide_;
  int levels_ = 0;
};

/// A stream for each cell.
[[nodiscard]] Spill<NumberedTriangle> file_in_cells(const SpooledMesh& mesh,
                                                    const Workspace& workspace,
                                                    std::size_t most_faces);

}  // namespace ashlar
