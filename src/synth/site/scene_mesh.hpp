// A scene's surface as triangles, piece by piece, so that a town needs no more memory than a house.
#pragma once

#include <functional>

#include "src/mesh/core/mesh_source.hpp"
#include "src/synth/site/scene.hpp"

namespace ashlar::site {

/// Its faces look outward. Pieces touch, but share no vertices.
struct Piece {
  Kind kind;
  std::vector<Vec3d> vertices;
  std::vector<Triangle> faces;
};

/// The roof, and the walls down to the ground.
[[nodiscard]] Piece mesh_house(const Block& house);

/// Within 0.05 mm of the statue, 0.3 mm of the rest of a courtyard, and 4 mm of a village's ground.
void mesh_scene(const Scene& scene, const std::function<void(const Piece&)>& take);

}  // namespace ashlar::site
