#include "streaming/sight/rays.hpp"

#include <algorithm>
#include <memory>

#include "streaming/sight/targets.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {
namespace {

/// A task writes what it has routed once that is so much.
constexpr std::size_t most_routed_bytes = 6 * mebibyte;
/// Its lists may be half empty, and one leaf's lines come on top.
constexpr std::size_t routing_bytes =
    2 * most_routed_bytes + 10 * mebibyte + sight::Targets::memory_bytes;

std::vector<sight::Line> lines_of(const PointLeaf& leaf, const Viewpoints& viewpoints,
                                  std::span<const std::uint32_t> numbers, std::size_t count,
                                  const Bounds& reach) {
  const std::vector<Viewpoints::Origin> origins = viewpoints.origins(leaf);
  std::vector<sight::Line> lines;
  lines.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    const std::optional<Vec3d>& scanner = origins[i].scanner;
    const std::uint32_t view = origins[i].view;
    if (const Vec3d point = leaf.position(i); scanner && *scanner != point && reach.contains(point))
      lines.push_back({point, *scanner, view < numbers.size() ? numbers[view] : view});
  }
  return lines;
}

void write_traffic(sight::Router& router, std::size_t task, Output<RayLayer>& output) {
  for (const auto& [number, traffic] : router.take()) {
    if (traffic.segments.empty() && traffic.hits.empty()) continue;
    output.add({{traffic.block, traffic.level, int(task)}, traffic.segments.size(), 0, {}},
               traffic.segments, traffic.hits);
    output.totals.segments += traffic.segments.size();
  }
}

}  // namespace

bool has_whole_rays(const MethodInput& input) {
  if (!input.survey.has_sights) return false;
  const Viewpoints viewpoints(input.scans, input.points);
  return viewpoints.has_trajectory() || viewpoints.stations() > 0;
}

RayLayer route_rays(Engine& engine, const MethodInput& input, const std::vector<AnyLayer>& targets,
                    const sight::RoutingOptions& options) {
  Stage stage{"rays",
              Fingerprint::of(options.density, options.hits),
              layers_of(input.points),
              {input.lattice.voxel, sight::block_edge}};
  stage.packed = true;
  const TargetLayer listed = list_targets(engine, targets, input.lattice);
  stage.inputs.push_back(listed);
  for (const sight::Mirror& mirror : options.mirrors)
    stage.options.add(Fingerprint::of(mirror.centre.x, mirror.centre.y, mirror.centre.z));
  stage.options.add(checksum(std::as_bytes(std::span(input.view_numbers))));
  // A return from farther off is a stray, and its line of sight worth nothing.
  const Bounds reach = input.survey.extent.grown(16 * input.survey.width());
  return engine.run(stage, [&] {
    const auto blocks =
        std::make_shared<sight::TargetGroups>(open_targets(engine, listed, input.lattice.voxel));
    const auto viewpoints = std::make_shared<Viewpoints>(input.scans, input.points);
    const auto job = [&, blocks, viewpoints](Entries leaves, std::size_t task,
                                             Output<RayLayer>& output) {
      sight::Router router(*blocks, options);
      for (const Entry entry : leaves) {
        output.stop_point();
        router.add(lines_of(input.points.leaves.read(entry), *viewpoints, input.view_numbers,
                            weight_of(entry), reach));
        if (router.held_bytes() > most_routed_bytes) write_traffic(router, task, output);
      }
      write_traffic(router, task, output);
    };
    Tasks<RayLayer> tasks =
        leaf_tasks<RayLayer>(input.points.leaves, 0, job, points_per_short_task(input.points));
    for (Task& task : tasks.all) task.memory_bytes = routing_bytes;
    // The widest leaves come last in the index. Their lines are the longest, so they start first.
    std::ranges::reverse(tasks.all);
    return tasks;
  });
}

std::size_t memory_for_rays(const RayLayer& rays, Vec3l block, int level) {
  std::size_t largest = 0;
  for (const Entry entry : rays.find(block, level))
    largest = std::max(largest, entry.memory_bytes());
  return largest;
}

}  // namespace ashlar
