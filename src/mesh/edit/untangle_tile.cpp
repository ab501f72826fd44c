#include "src/mesh/edit/untangle_tile.hpp"

#include "src/mesh/core/crossing_finder.hpp"
#include "src/mesh/edit/untangle.hpp"

namespace ashlar {

std::vector<std::uint32_t> untangle_tile(TileMesh& mesh, double longest_step,
                                         const Rounding& rounding) {
  std::vector<Vec3d> positions;
  std::vector<bool> movable;
  for (const TileVertex& vertex : mesh.vertices) {
    positions.push_back(rounding(vertex.position));
    movable.push_back(!vertex.shared());
  }
  const Untangled result =
      untangle(positions, mesh.faces, movable,
               {longest_step, [&](std::uint32_t, Vec3d to) { return rounding(to); }});
  for (const Untangled::Move& move : result.moves)
    mesh.vertices[move.vertex].position = positions[move.vertex];
  // Those whose vertices are all shared could not be helped, and are flawed too.
  const CrossingFinder finder(positions, mesh.faces);
  const std::vector<bool> crossing = finder.crossing();
  std::vector<std::uint32_t> flawed;
  for (std::uint32_t face = 0; face < crossing.size(); ++face) {
    if (crossing[face] || !finder.has_area(face)) flawed.push_back(face);
  }
  return flawed;
}

}  // namespace ashlar
