#include "streaming/cut/exact_cut.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "streaming/cut/settle.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar {
namespace {

/// Bricks are cut in blocks no larger than this. That bounds the solver's memory, and its graph
/// then stays in the processor's cache, which more than pays for the extra halo.
constexpr int largest_block = 32;

void bracket_brick(const CutProblem& problem, int edge, const Brick& brick,
                   Output<BlockLayer>& output) {
  const CutProblem::CutOfBlock cut_of = problem.load(brick, edge);
  const int across = brick.edge / edge;
  for_each_voxel(Box::cube(across), [&](Vec3i step) {
    output.stop_point();
    const Box core = Box::cube(edge).moved(step * edge);
    const BlockCut cut = cut_of(core);
    if (cut.own_nodes == 0) return;
    output.totals.nodes += cut.own_nodes;
    output.totals.undecided += cut.nodes.size();
    RecordInfo info{{brick.at * across + step.as<std::int64_t>()}, cut.nodes.size(), 0, {}};
    for (const CellKey key : cut.inside) info.bounds.add(key.cell().as<double>());
    write_parts(output, info, cut.parts, cut.inside, cut.starts, cut.nodes, cut.edges, cut.links);
  });
}

/// The result has smaller bricks than the stage visits, so this is no `map_bricks`.
BlockLayer bracket_blocks(Engine& engine, const CutProblem& problem) {
  const Lattice& lattice = problem.layer.lattice();
  const int edge = std::min(lattice.brick_edge, largest_block);
  const Stage stage{
      problem.name, Fingerprint::of(problem.halo), {problem.layer}, {lattice.voxel, edge}};
  const auto items = [all = items_in(problem.layer)](const Brick& brick) {
    return std::min<std::size_t>(all(brick), brick.edge * brick.edge);
  };
  const Agenda agenda(
      engine, stage,
      {lattice, 12, [&](BrickSet& bricks) { bricks.add_records(problem.layer); }, items});
  return engine.run(stage, [&] {
    return Tasks<BlockLayer>{agenda.tasks(
        [&](const Brick& brick) { return problem.memory(brick, edge); },
        [&](const Brick& brick, TaskOutput& task) {
          Output<BlockLayer>::run(
              task, [&](auto& output) { bracket_brick(problem, edge, brick, output); });
        })};
  });
}

}  // namespace

ExactCut::ExactCut(Engine& engine, const CutProblem& problem)
    : blocks_(bracket_blocks(engine, problem)),
      settled_(settle(engine, problem.name, blocks_, problem.region_nodes)) {}

std::vector<CellKey> ExactCut::inside(const Window& window) const {
  std::vector<CellKey> keys;
  const auto collect = [&](Array<CellKey> some, Vec3i corner) {
    for (const CellKey key : some) {
      if (window.box.contains(key.cell() + corner)) keys.push_back(key.moved(corner));
    }
  };
  for_each_record(blocks_, window, [&](const Entry& entry, Vec3i corner) {
    collect(blocks_.read(entry).inside, corner);
  });
  for_each_record(settled_, window, [&](const Entry& entry, Vec3i corner) {
    collect(settled_.read(entry).items, corner);
  });
  return keys;
}

}  // namespace ashlar
