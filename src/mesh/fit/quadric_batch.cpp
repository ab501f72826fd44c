#include "src/mesh/fit/quadric_batch.hpp"

#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"

namespace ashlar {
namespace {

/// In radii: the reach of the mean that shows detail too fine for the quadric.
constexpr float inner_radius = 0.45F;
/// A cosine, 102 degrees. A centroid that faces farther away is on the far side of a thin part.
constexpr float far_side_cosine = -0.2F;

/// The vertices, and their frames.
struct Probes {
  Probes(const std::array<Vec3i, lane_count>& positions,
         const std::array<Vec3f, lane_count>& normals)
      : low(positions[0]), high(low) {
    for (int lane = 0; lane < lane_count; ++lane) {
      const Frame frame(normals[lane]);
      low = min(low, positions[lane]);
      high = max(high, positions[lane]);
      for (int axis = 0; axis < 3; ++axis) {
        at[axis][lane] = positions[lane][axis];
        u[axis][lane] = frame.u[axis];
        v[axis][lane] = frame.v[axis];
        n[axis][lane] = frame.n[axis];
      }
    }
  }
  Vec3i low, high;
  IntLanes at[3]{};
  Lanes u[3]{}, v[3]{}, n[3]{};
};

std::array<QuadricFit, lane_count> fit_lanes(const Probes& probes, const CentroidGrid& centroids,
                                             const QuadricOptions& options,
                                             std::vector<PointLanes>& stored) {
  const float scale = 1 / (options.radius * subvoxel);
  const Lanes ones = Lanes{} + 1;
  Lanes count{};
  Lanes cells{};
  std::size_t used = 0;
  centroids.for_each_within(
      probes.low, probes.high, options.radius, [&](const VoxelSum& voxel, Vec3i at) {
        const Lanes x = as_floats(at.x - probes.at[0]) * scale;
        const Lanes y = as_floats(at.y - probes.at[1]) * scale;
        const Lanes z = as_floats(at.z - probes.at[2]) * scale;
        PointLanes p{x * probes.u[0] + y * probes.u[1] + z * probes.u[2],
                     x * probes.v[0] + y * probes.v[1] + z * probes.v[2],
                     x * probes.n[0] + y * probes.n[1] + z * probes.n[2],
                     {}};
        Lanes near = unless_negative(ones, 1 - (x * x + y * y + z * z));
        if (options.trust != 0) {
          const Vec3f out = voxel.outward.as<float>() * options.trust;
          near = unless_negative(near, out.x * probes.n[0] + out.y * probes.n[1] +
                                           out.z * probes.n[2] - far_side_cosine * 127);
        }
        count += near;
        near *= biweights(p.x * p.x + p.y * p.y);
        cells += near;
        p.weight = near * std::min(float(voxel.count), options.most_points);
        if (used == stored.size()) stored.resize(2 * used + 64);
        PointLanes& slot = stored[used];
        slot.x = p.x;
        slot.y = p.y;
        slot.z = p.z;
        slot.weight = p.weight;
        used += int(any_set(near));
      });
  const std::span points(stored.data(), used);

  QuadricEquations first;
  for (const PointLanes& p : points) {
    const Lanes ratio = p.z * (1 / options.depth);
    first.add(p, p.weight * biweights(ratio * ratio));
  }
  const QuadricLanes rough = first.solve(usual_stiffness);
  QuadricEquations second;
  Lanes all{}, squares{}, total{}, x{}, y{}, inner{}, bulge{};
  for (const PointLanes& p : points) {
    const Lanes residual = rough.residual(p);
    const Lanes ratio = residual * (1 / options.tolerance);
    const Lanes weight = p.weight * biweights(ratio * ratio);
    second.add(p, weight);
    all += p.weight;
    squares += p.weight * residual * residual;
    const Lanes close =
        weight * biweights((p.x * p.x + p.y * p.y) * (1 / (inner_radius * inner_radius)));
    inner += close;
    bulge += close * residual;
    const Lanes capped = weight - unless_negative(weight - 4, weight - 4);
    total += capped;
    x += capped * p.x;
    y += capped * p.y;
  }
  const QuadricLanes surface = second.solve(usual_stiffness);

  std::array<QuadricFit, lane_count> fits;
  for (int i = 0; i < lane_count; ++i) {
    if (!(second.weight()[i] > 0 && first.weight()[i] > 0)) continue;
    fits[i] = {{},
               count[i],
               total[i],
               std::sqrt(x[i] * x[i] + y[i] * y[i]) / total[i],
               second.weight()[i] / first.weight()[i],
               squares[i] / all[i],
               all[i] / cells[i],
               bulge[i] / (inner[i] + 1e-6F),
               inner[i]};
    for (int k = 0; k < 6; ++k) fits[i].surface.c[k] = surface.c[k][i];
  }
  return fits;
}

}  // namespace

std::array<QuadricFit, QuadricBatch::size> QuadricBatch::fit(
    const std::array<Vec3i, size>& positions, const std::array<Vec3f, size>& normals) {
  return vectorised([&] { return fit_lanes({positions, normals}, centroids_, options_, points_); });
}

}  // namespace ashlar
