#include "src/methods/graded/data_edge.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "src/methods/graded/distance.hpp"

namespace ashlar::graded {
namespace {

// In voxels.
/// Of the ball whose points show the edge. It spans enough of them for a fair line.
constexpr float hull_radius = 3;
/// At a straight edge, the mean of the points in that ball lies about this far inside. The nearer
/// it is, the less its direction means.
constexpr float edge_lopsidedness = 0.6F, doubt_per_voxel = 3;
/// In spacings. The direction of the edge is uncertain, which alone puts the rim a third of one
/// beyond irregular points. This takes in the last row of regular ones.
constexpr float rim_margin = 0.15F;

/// How far beyond the rim a place lies. \param offsets of the points from it \param count of those
float overshoot(std::span<const Vec3f> offsets, float count) {
  Vec3f sum;
  float weight = 0;
  const float radius = hull_radius;
  for (const Vec3f offset : offsets) {
    const float left = 1 - dot(offset, offset) / (radius * radius);
    sum += offset * (left * left);
    weight += left * left;
  }
  if (!(weight > 0)) return radius;
  const Vec3f inward = normalized(sum);
  float nearest = radius;
  for (const Vec3f offset : offsets) nearest = std::min(nearest, dot(offset, inward));
  const float spacing = std::min(1.0F, radius * std::sqrt(std::numbers::pi_v<float> / 2 / count));
  return nearest - rim_margin * spacing -
         doubt_per_voxel * std::max(0.0F, edge_lopsidedness - norm(sum) / weight);
}

}  // namespace

void hold_to_data(std::span<MeshVertex> vertices, const BitGrid& near_rim,
                  const CentroidGrid& centroids, int below) {
  const auto scale = float(1 << below);
  std::vector<Vec3f> offsets;
  for (MeshVertex& vertex : vertices) {
    if (vertex.support < Node::rim_support / 4 || !near_rim[vertex.key.cell()]) continue;
    offsets.clear();
    float count = 0;
    centroids.for_each_near(vertex.position() * (1 << below), hull_radius * scale,
                            [&](const VoxelSum& voxel, Vec3f offset) {
                              offsets.push_back(offset / scale);
                              count += float(std::min<std::uint32_t>(voxel.count, 2));
                            });
    const float most = Node::rim_support * (1 - overshoot(offsets, count));
    vertex.support = std::uint8_t(std::clamp(most, 0.0F, float(vertex.support)));
  }
}

}  // namespace ashlar::graded
