#include "src/methods/crust/envelope.hpp"

#include "src/mesh/core/contour.hpp"

namespace ashlar::crust {
namespace {

/// Of the usual density. With a lower bar, the thin haze around the points would be wrapped too.
constexpr double least_density_share = 0.4;

/// Each pass is a binomial filter whose taps lie so many voxels apart.
void blur(Grid<float>& grid, std::initializer_list<int> strides) {
  for (const int stride : strides)
    filter_each_axis(
        grid, [](float a, float b, float c) { return (a + 2 * b + c) / 4; }, stride);
}

Grid<float> density_of(std::span<const VoxelSum> voxels, Box core) {
  Grid<float> density(core.grown(envelope_halo));
  for (const VoxelSum& voxel : voxels) density[voxel.key.cell()] = float(voxel.count);
  blur(density, {1, 1, 1, 1});
  return density;
}

}  // namespace

double summed_density(std::span<const VoxelSum> voxels, Box core) {
  const Grid<float> density = density_of(voxels, core);
  double sum = 0;
  for (const VoxelSum& voxel : voxels) {
    if (core.contains(voxel.key.cell()))
      sum += voxel.count * std::round(256.0 * density[voxel.key.cell()]);
  }
  return sum;
}

MeshPiece envelope(std::span<const VoxelSum> voxels, Box core, double usual) {
  const Grid<float> density = density_of(voxels, core);
  Grid<float> mass = density;
  Grid<float> excess = density;
  for (int i = 0; i < excess.size(); ++i) excess.data()[i] *= density.data()[i];
  blur(mass, {2, 4, 4});
  blur(excess, {2, 4, 4});
  // Across a rod, the density at the average point is half the peak, which is where its edge lies.
  // It is taken from nearby, since some parts are scanned more than others; but a junction must not
  // raise the bar for its arms.
  BitGrid inside({core.low, core.high + Vec3i::all(2)});
  for_each_voxel(inside.box(), [&](Vec3i v) {
    excess[v] = density[v] - std::clamp(excess[v] / (mass[v] + 1e-9F),
                                        float(least_density_share * usual), float(usual));
    if (excess[v] > 0) inside.set(v);
  });
  BitGrid near(density.box());
  for (const VoxelSum& voxel : voxels) near.set(voxel.key.cell());
  near = near.dilated_cube(1).dilated(1);
  return contour(inside, core, [&](Vec3i v, int axis) {
    const float along = excess[v] / (excess[v] - excess[v + Vec3i::unit(axis)]);
    const bool on_points = near[v] || near[v + Vec3i::unit(axis)];
    return MeshVertex{{},
                      Vec3i::all(subvoxel / 2) +
                          Vec3i::unit(axis) * int(std::clamp(along, 0.05F, 0.95F) * subvoxel),
                      std::uint8_t(on_points ? 0 : 255),
                      std::uint8_t(on_points ? 255 : 0)};
  });
}

}  // namespace ashlar::crust
