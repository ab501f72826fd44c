#include "src/mesh/measure/face_cells.hpp"

#include <utility>

#include "src/mesh/measure/reservoir.hpp"

namespace ashlar {
namespace {

std::vector<TriangleCorners> sample_triangles(const SpooledMesh& mesh, std::size_t most) {
  Reservoir<TriangleCorners> reservoir(most);
  mesh.for_each_triangle([&](const NumberedTriangle& face) { reservoir.offer(face.corners); });
  return std::move(reservoir).take();
}

}  // namespace

FaceCells::FaceCells(const SpooledMesh& mesh, const Workspace& workspace, std::size_t most_faces)
    : sample_(sample_triangles(mesh, workspace.tree_triangles / 4)), guide_(sample_) {
  while (levels_ < guide_.depth() && (mesh.face_count() >> levels_) > most_faces / 2) ++levels_;
}

Spill<NumberedTriangle> FaceCells::file(const SpooledMesh& mesh, const Workspace& workspace) const {
  Spill<NumberedTriangle> cells(workspace.folder, std::size_t{1} << levels_,
                                workspace.buffer_bytes);
  mesh.for_each_triangle([&](const NumberedTriangle& face) {
    cells.push(guide_.cell_of(face.corners, levels_), face);
  });
  cells.close_all();
  return cells;
}

}  // namespace ashlar
