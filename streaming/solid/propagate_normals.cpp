#include "src/mesh/edit/normal_propagation.hpp"
#include "streaming/solid/voxel_normals.hpp"

namespace ashlar {
namespace {

using Firsts = std::vector<std::uint32_t>;

/// The number over the whole scan of each record's first part.
Firsts first_parts(const Layer& parts) {
  Firsts first{0};
  for (const IndexEntry& entry : parts.entries()) first.push_back(first.back() + entry.info.tag);
  return first;
}

void link_brick(const Layer& parts, const Firsts& first, const Brick& brick, float radius,
                Vec3d middle, TaskOutput& output) {
  const Window window = Window::around(brick, int(radius) + 1);
  const IndexEntry& own = parts.find(brick.at).front();
  std::vector<VoxelSum> voxels;
  std::vector<OrientationVotes> votes(own.info.tag);
  for_each_record(parts, window, [&](const IndexEntry& entry, Vec3i corner) {
    const Record record = parts.map(entry);
    const std::uint32_t* part = record.array<std::uint32_t>(1).data();
    for (VoxelSum voxel : record.array<VoxelSum>(0)) {
      const std::uint32_t number = *part++;
      if (!window.box.contains(voxel.key.cell() + corner)) continue;
      voxel.key = voxel.key.moved(corner);
      voxel.count = first[parts.number_of(entry)] + number;
      voxels.push_back(voxel);
      if (&entry != &own) continue;
      const Vec3d at = brick.corner().as<double>() + voxel.key.cell().as<double>() - middle;
      const Vec3d normal = unpack_direction(voxel.outward).as<double>();
      votes[number].add({normal, 1, dot(normal, at), at}, 1);
    }
  });
  const std::vector<OrientationLink> links = normals::link_parts(voxels, brick.core(), radius);
  output.shard().add({{brick.at}, links.size(), votes.size(), {}}, links, votes);
}

Task choosing(const Layer& linked) {
  std::size_t bytes = 4 * mebibyte;
  for (const IndexEntry& entry : linked.entries()) bytes += 4 * entry.size;
  return {bytes, [linked](TaskOutput& output) {
            std::vector<OrientationLink> links;
            std::vector<OrientationVotes> votes;
            for (const IndexEntry& entry : linked.entries()) {
              const Record record = linked.map(entry);
              for (const OrientationLink& link : record.array<OrientationLink>(0))
                links.push_back(link);
              for (const OrientationVotes& vote : record.array<OrientationVotes>(1))
                votes.push_back(vote);
            }
            output.shard().add({}, choose_orientations(std::move(links), votes));
          }};
}

}  // namespace

Layer propagate_normals(Engine& engine, const Layer& normals, const Lattice& lattice,
                        const Survey& survey) {
  const float radius = std::clamp(float(2.5 * survey.spacing / lattice.voxel), 2.0F, 16.0F);
  const auto over_bricks = [&](const Layer& layer,
                               const std::function<void(const Brick&, TaskOutput&)>& job) {
    BrickSet bricks(lattice.brick_edge);
    bricks.add_content(layer);
    return bricks.tasks(
        16, [&](const Brick& b) { return memory_near(layer, b, int(radius) + 1, 4, 200); }, job);
  };
  const Layer parts =
      engine.run({"propagate", Fingerprint::of(radius), {normals}, [&] {
                    return over_bricks(normals, [&](const Brick& brick, TaskOutput& output) {
                      std::vector<VoxelSum> voxels =
                          gather<VoxelSum>(normals, Window::around(brick, 0));
                      const std::vector<std::uint32_t> numbers =
                          normals::propagate(voxels, brick.core(), radius);
                      RecordInfo info = describe(brick, voxels);
                      info.tag = 1 + std::ranges::max(numbers);
                      output.shard().add(info, voxels, numbers);
                    });
                  }});
  Firsts first;
  const Vec3d middle = (survey.extent.low + survey.extent.high) / (2 * lattice.voxel);
  const Layer linked =
      engine.run({"propagate-link", {}, {parts}, [&] {
                    first = first_parts(parts);
                    return over_bricks(parts, [&](const Brick& brick, TaskOutput& output) {
                      link_brick(parts, first, brick, radius, middle, output);
                    });
                  }});
  const Layer chosen =
      engine.run_once("propagate-join", {}, {linked}, [&] { return choosing(linked); });
  Layer result = engine.run(
      {"turn", {}, {parts, chosen}, [&] {
         first = first_parts(parts);
         return over_bricks(parts, [&, choice = chosen.map(chosen.entries().front())](
                                       const Brick& brick, TaskOutput& output) {
           const IndexEntry& entry = parts.find(brick.at).front();
           const Record record = parts.map(entry);
           std::vector<VoxelSum> voxels = gather<VoxelSum>(parts, Window::around(brick, 0));
           for (std::size_t i = 0; i < voxels.size(); ++i) {
             if (choice.array<std::uint8_t>(
                     0)[first[parts.number_of(entry)] + record.array<std::uint32_t>(1)[i]] != 0)
               voxels[i].outward = flipped(voxels[i].outward);
           }
           write_normals(output, brick, voxels);
         });
       }});
  engine.drop({normals, parts, linked, chosen});
  return result;
}

}  // namespace ashlar
