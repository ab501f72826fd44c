// Tetrahedra between the centres of an octree's leaves, and the finite elements on them.
#pragma once

#include <array>

#include "src/grid/graded_octree.hpp"
#include "src/grid/grid.hpp"

namespace ashlar::field {

using Tetrahedron = std::array<std::uint32_t, 4>;
using Weights = std::array<double, 4>;

struct DualMesh {
  /// Each corner of a leaf has a cube of eight leaves around it, some of them the same, which is
  /// cut into six tetrahedra along its diagonal.
  DualMesh(const GradedOctree& octree, Box box);

  /// Of the four linear basis functions, and the volume.
  struct Element {
    std::array<Vec3d, 4> gradients;
    double volume = 0;
    /// The entry of the matrix K, whose quadratic form is the integral of the squared gradient.
    [[nodiscard]] double stiffness(int i, int j) const {
      return volume * dot(gradients[i], gradients[j]);
    }
  };
  [[nodiscard]] Element element(const Tetrahedron& corners) const;
  [[nodiscard]] Weights weights(const Tetrahedron& corners, const Element& element, Vec3d p) const;

  std::vector<Vec3d> nodes;  ///< In voxels.
  std::vector<std::uint8_t> levels;
  std::vector<Tetrahedron> tetrahedra;
};

}  // namespace ashlar::field
