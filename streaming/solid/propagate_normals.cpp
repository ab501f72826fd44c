#include <algorithm>
#include <cstdint>
#include <vector>

#include "src/points/normal_propagation.hpp"
#include "streaming/solid/orientation_join.hpp"
#include "streaming/solid/voxel_normals.hpp"

namespace ashlar {
namespace {

/// The tag is the number of parts.
struct PropagatedRecord {
  Array<VoxelSum> voxels = {};
  Array<std::uint32_t> part = {};
  ASHLAR_FIELDS(voxels, part)
};
using PropagatedLayer = Layer<PropagatedRecord>;

/// Neighbours within this many spacings are enough to connect a sheet.
constexpr double reach_in_spacings = 2.5;
constexpr std::size_t bytes_per_sample = 200;

void link_brick(const Brick& brick, Output<OrientationLayer>& output,
                const Near<PropagatedLayer>& parts, const std::vector<std::uint32_t>& first,
                float radius, Vec3d middle) {
  std::vector<VoxelSum> voxels;
  std::vector<OrientationVotes> votes(parts.layer.entry_of(brick).info.tag);
  for_each_record(parts.layer, parts.window, [&](const Entry& entry, Vec3i corner) {
    const auto record = parts.layer.read(entry);
    const std::uint32_t* part = record.part.data();
    for (VoxelSum voxel : record.voxels) {
      const std::uint32_t number = *part++;
      if (!parts.window.box.contains(voxel.key.cell() + corner)) continue;
      voxel.key = voxel.key.moved(corner);
      voxel.count = first[entry.number] + number;
      voxels.push_back(voxel);
      if (corner != Vec3i{}) continue;
      const Vec3d at = brick.corner().as<double>() + voxel.key.cell().as<double>() - middle;
      const Vec3d normal = unpack_direction(voxel.outward).as<double>();
      votes[number].add({normal, 1, dot(normal, at), at}, 1);
    }
  });
  write_orientations(output, brick, {normals::link_parts(voxels, brick.core(), radius), votes});
}

}  // namespace

SumsLayer propagate_normals(Engine& engine, const SumsLayer& normals, const Survey& survey) {
  const double voxel = normals.lattice().voxel;
  const float radius = std::clamp(float(reach_in_spacings * survey.spacing / voxel), 2.0F, 16.0F);
  const int halo = int(radius) + 1;
  const auto parts = map_bricks<PropagatedLayer>(
      engine,
      {.name = "propagate", .options = Fingerprint::of(radius), .grain = 16, .bytes_per_voxel = 4},
      [&](const Brick& brick, Output<PropagatedLayer>& output, const Near<SumsLayer>&) {
        std::vector<VoxelSum> voxels = gather(normals, Window::around(brick, 0));
        const std::vector<std::uint32_t> numbers = normals::propagate(voxels, brick.core(), radius);
        RecordInfo info = describe(brick, voxels);
        info.tag = 1 + std::ranges::max(numbers);
        output.add(info, voxels, numbers);
      },
      reads(normals, halo).taking(bytes_per_sample));
  const Vec3d middle = (survey.extent.low + survey.extent.high) / (2 * voxel);
  const auto linked = map_bricks<OrientationLayer>(
      engine, {.name = "propagate-link", .grain = 16, .bytes_per_voxel = 4},
      [&](const Brick& brick, Output<OrientationLayer>& output, const Near<PropagatedLayer>& near,
          const std::vector<std::uint32_t>& first) {
        link_brick(brick, output, near, first, radius, middle);
      },
      reads(parts, halo).taking(bytes_per_sample),
      reads_whole({}, [&] { return number_parts(engine, parts); }));
  return map_bricks<SumsLayer>(
      engine, {.name = "turn", .grain = 16, .kept = true},
      [&](const Brick& brick, Output<SumsLayer>& output, const Near<PropagatedLayer>& near,
          const FlipsRecord& flips) {
        const Entry entry = parts.entry_of(brick);
        const auto record = parts.read(entry);
        std::vector<VoxelSum> voxels = near.gathered();
        for (std::size_t i = 0; i < voxels.size(); ++i) {
          if (flips.of_parts(entry.number)[record.part[i]] != 0)
            voxels[i].outward = flipped(voxels[i].outward);
        }
        write_brick(output, brick, voxels);
      },
      reads(parts), reads_whole(join_orientations(engine, "propagate", linked)));
}

}  // namespace ashlar
