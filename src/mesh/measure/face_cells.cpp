#include "src/mesh/measure/face_cells.hpp"

#include <utility>

#include "src/mesh/measure/reservoir.hpp"

namespace ashlar {
namespace {

std::vector<TriangleCorners> sample_triangles(const TriangleWalk& walk, std::size_t most,
                                              std::uint64_t& count) {
  Reservoir<TriangleCorners> reservoir(most);
  walk([&](const TriangleCorners& face) { reservoir.offer(face); });
  count = reservoir.offered();
  return std::move(reservoir).take();
}

}  // namespace

FaceCells::FaceCells(const TriangleWalk& walk, const Workspace& workspace, std::size_t most_faces)
    : sample_(sample_triangles(walk, workspace.tree_triangles / 4, faces_)), guide_(sample_) {
  while (levels_ < guide_.depth() && (faces_ >> levels_) > most_faces / 2) ++levels_;
}

Spill<NumberedTriangle> file_in_cells(const SpooledMesh& mesh, const Workspace& workspace,
                                      std::size_t most_faces) {
  const FaceCells places(
      [&](const auto& visit) {
        mesh.for_each_triangle([&](const NumberedTriangle& face) { visit(face.corners); });
      },
      workspace, most_faces);
  Spill<NumberedTriangle> cells(workspace.folder, places.size(), workspace.buffer_bytes);
  mesh.for_each_triangle(
      [&](const NumberedTriangle& face) { cells.push(places.cell_of(face.corners), face); });
  cells.close_all();
  return cells;
}

}  // namespace ashlar
