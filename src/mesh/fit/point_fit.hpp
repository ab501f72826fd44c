// Moves vertices onto a robust local fit of the points. Voxel centres and smoothing alone are far
// less accurate than the data. The points come as per-voxel centroids, so the cost goes by area.
#pragma once

#include <span>
#include <vector>

#include "src/mesh/core/mesh_piece.hpp"
#include "src/points/centroid_grid.hpp"

namespace ashlar {

/// Lengths are in voxels of the mesh's lattice.
struct FitOptions {
  float radius = 2;
  float noise = 0;
  float points_per_voxel = 1;  ///< On a typical stretch of surface.
  /// 1 or -1 to ignore points that, so signed, face away from the vertex; 0 to use all.
  int trust = 0;
  float slack = 0;  ///< How much farther than the noise explains the mesh may lie from the points.
  int stray = 0;    ///< How far a vertex may lie from its voxel, beyond what smoothing explains.
  bool wound = true;  ///< Whether neighbouring faces agree in their orientation.

  /// \param best_radius see `best_fit_radius`; it is raised to what the voxels and the noise allow
  static FitOptions for_sampling(double spacing, double noise, double best_radius);

  /// A fit that finds too few points tries again at twice the radius, this many times in all.
  int attempts = 3;
  /// The pyramid level whose centroids serve an attempt.
  [[nodiscard]] int level(int attempt) const;
  /// The halo that an attempt needs around a brick, in voxels of the mesh.
  [[nodiscard]] int halo(int attempt) const;
};

class PointFit {
 public:
  /// \param spans the length of the edges around each vertex, if that is not about a voxel
  PointFit(std::span<MeshVertex> vertices, std::span<const Vec3f> normals,
           const FitOptions& options, std::span<const float> spans = {})
      : vertices_(vertices),
        normals_(normals),
        spans_(spans),
        options_(options),
        unplaced_(vertices.size(), 1) {}

  /// Moves each vertex along its normal, by the share that the points warrant and that earlier
  /// attempts left over, and gives it support. \return whether a further attempt could help
  bool attempt(int number, const CentroidGrid& centroids);

 private:
  std::span<MeshVertex> vertices_;
  std::span<const Vec3f> normals_;
  std::span<const float> spans_;
  FitOptions options_;
  std::vector<float> unplaced_;
};

}  // namespace ashlar
