#include "streaming/finish/islands.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "streaming/engine/components.hpp"

namespace ashlar {
namespace {

PartsLayer label_pieces(Engine& engine, const StoredMesh& mesh) {
  const auto label = [&](const Brick& brick, Output<PartsLayer>& output, const Near<MeshLayer>&) {
    write_parts(
        output, {key_of(brick), 0, 0, {}},
        label_parts(mesh.pieces.read(brick).seen_from(), brick.edge, mesh.reach, brick.level)
            .parts);
  };
  return map_bricks<PartsLayer>(engine, {.name = "islands", .grain = 256}, label, reads(mesh));
}

}  // namespace

PrunedMesh remove_islands(Engine& engine, const StoredMesh& mesh, IslandRule rule) {
  const ComponentsLayer joined = join_parts(engine, "islands", label_pieces(engine, mesh));
  const ComponentTotals all = joined.totals();
  const auto stays = [&](PartWeight weight) {
    return !is_island(weight, double(all.largest_amount), rule);
  };
  const auto prune = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&,
                         Declared) {
    const auto piece = mesh.pieces.read(brick);
    const std::vector<PartComponent> components = components_in(joined, brick);
    std::vector<bool> keep;
    for (const std::uint32_t part : label_parts(piece.seen_from(), brick.edge).of_vertex)
      keep.push_back(stays(components[part].weight));
    write_brick(output, brick, keep_vertices(piece.seen_from(), keep));
    for (const PartComponent& one : components)
      output.totals.components += int(one.first && stays(one.weight));
  };
  MeshTotals whole = mesh.totals().of_whole();
  whole.components = 0;
  const auto kept = map_bricks<MeshLayer>(
      engine,
      {.name = "prune",
       .options = Fingerprint::of(rule.samples_per_vertex, rule.ample_support),
       .grain = 128,
       .totals = whole},
      prune, reads(mesh), also_reads({joined}));
  return {{kept, mesh.reach}, all.components - kept.totals().components};
}

std::uint64_t count_components(Engine& engine, const StoredMesh& mesh) {
  return join_parts(engine, "islands", label_pieces(engine, mesh)).totals().components;
}

}  // namespace ashlar
