#include "streaming/cut/exact_cut.hpp"

#include <algorithm>

#include "streaming/cut/block_record.hpp"
#include "streaming/cut/settle.hpp"

namespace ashlar {
namespace {

/// Bricks are cut in blocks no larger than this. That bounds the solver's memory, and its graph
/// then stays in the processor's cache, which more than pays for the extra halo.
constexpr int largest_block = 32;

void bracket_brick(const CutProblem& problem, int edge, const Brick& brick, TaskOutput& output) {
  const CutProblem::CutOfBlock cut_of = problem.load(brick, edge);
  const int across = brick.edge / edge;
  for_each_voxel(Box::cube(across), [&](Vec3i step) {
    output.stop_point();
    const Box core = Box::cube(edge).moved(step * edge);
    const BlockCut cut = cut_of(core);
    if (cut.own_nodes == 0) return;
    output.tally("nodes", double(cut.own_nodes));
    output.tally("undecided", double(cut.nodes.size()));
    RecordInfo info{{brick.at * across + step.as<std::int64_t>()}, cut.nodes.size(), 0, {}};
    for (const CellKey key : cut.inside) info.bounds.add(key.cell().as<double>());
    write_block(output.shard(), info, cut);
  });
}

Layer bracket_blocks(Engine& engine, const CutProblem& problem, int edge) {
  const auto plan = [&] {
    BrickSet bricks(problem.brick_edge);
    for (const IndexEntry& entry : problem.layer.entries()) bricks.add(entry.info.key.cell);
    return bricks.tasks(
        6, [&](const Brick& brick) { return problem.memory(brick, edge); },
        [&](const Brick& brick, TaskOutput& output) {
          bracket_brick(problem, edge, brick, output);
        });
  };
  return engine.run({problem.name, Fingerprint::of(problem.halo), {problem.layer}, plan});
}

Layer settle_blocks(Engine& engine, const CutProblem& problem, const Layer& blocks, int edge) {
  const Layer joined = join_parts(engine, problem.name, blocks, edge);
  Layer settled = engine.run(
      {problem.name + "-settle", Fingerprint::of(problem.region_nodes), {blocks, joined}, [&] {
         return plan_settling(blocks, joined, edge, problem.region_nodes);
       }});
  engine.drop({joined});
  return settled;
}

}  // namespace

ExactCut::ExactCut(Engine& engine, const CutProblem& problem)
    : block_edge_(std::min(problem.brick_edge, largest_block)),
      blocks_(bracket_blocks(engine, problem, block_edge_)),
      settled_(settle_blocks(engine, problem, blocks_, block_edge_)) {}

std::vector<CellKey> ExactCut::inside(const Window& window) const {
  const Window in_blocks{window.origin, window.box, block_edge_};
  std::vector<CellKey> keys;
  const auto collect = [&](const Layer& layer, std::size_t array) {
    for_each_record(layer, in_blocks, [&](const IndexEntry& entry, Vec3i corner) {
      const Record record = layer.map(entry);
      for (const CellKey key : record.array<CellKey>(array)) {
        if (window.box.contains(key.cell() + corner)) keys.push_back(key.moved(corner));
      }
    });
  };
  collect(blocks_, first_own_array);
  collect(settled_, 0);
  return keys;
}

}  // namespace ashlar
