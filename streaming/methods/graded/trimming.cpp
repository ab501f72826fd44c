#include "streaming/methods/graded/trimming.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "src/methods/graded/rims.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar::graded {
namespace {

struct HoleRecord {
  Array<PartRef> offers = {}, wants = {}, coarser_wants = {};
  Array<PartWeight> weights = {};
  Array<std::uint32_t> of_vertex = {};
  ASHLAR_FIELDS(offers, wants, coarser_wants, weights, of_vertex)
};
using HoleLayer = Layer<HoleRecord>;

HoleLayer find_holes(Engine& engine, const StoredMesh& mesh, const HoleOptions& holes,
                     double default_voxels) {
  const int top_level = mesh.totals().top_level;
  const auto kernel = [&](const Brick& brick, Output<HoleLayer>& output,
                          const Near<MeshLayer>& near) {
    const double voxel = mesh.voxel(brick.level);
    HoleRule rule{holes.size ? *holes.size / voxel : default_voxels,
                  {},
                  brick.level,
                  brick.level == top_level,
                  !holes.size};
    for (const Vec3d p : holes.kept) rule.kept.push_back(p / voxel - brick.corner().as<double>());
    const Holes found = label_holes(gather_own_faces(near.layer, near.window), brick.edge, rule);
    write_parts(output, {key_of(brick), 0, 0, {}}, found.parts,
                found.parts.weights.empty() ? Array<std::uint32_t>() : found.of_vertex);
  };
  Fingerprint options = Fingerprint::of(holes.size.value_or(-default_voxels));
  for (const Vec3d p : holes.kept) options.add(Fingerprint::of(p.x, p.y, p.z));
  return map_bricks<HoleLayer>(
      engine, {.name = "holes", .options = options, .grain = 64, .items = items_in(mesh.pieces)},
      kernel, reads(mesh, hole_halo));
}

/// Marks the vertices of the holes that stay open.
Trimmed mark_open_holes(Engine& engine, const StoredMesh& mesh, const HoleLayer& holes) {
  const ComponentsLayer joined = join_parts(engine, "holes", holes);
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&,
                          Declared) {
    const auto own = holes.read(brick);
    const std::vector<PartComponent> components = components_in(joined, brick);
    for (const PartComponent& one : components)
      output.totals.holes_filled += int(one.first && is_filled(one.weight));
    const auto piece = mesh.pieces.read(brick);
    std::vector<MeshVertex> vertices(piece.vertices.begin(), piece.vertices.end());
    for (MeshVertex& vertex : vertices) vertex.marks &= ~MeshVertex::dropped;
    for (std::size_t i = 0; i < own.of_vertex.size(); ++i) {
      if (own.of_vertex[i] != Holes::none && !is_filled(components[own.of_vertex[i]].weight))
        vertices[i].marks |= MeshVertex::dropped;
    }
    write_piece(output, brick, {vertices, piece.ghosts, piece.faces, {}, piece.coarser_ghosts});
  };
  const auto marked = map_bricks<MeshLayer>(
      engine, {.name = "fill", .grain = 256, .totals = mesh.totals().of_whole()}, kernel,
      reads(mesh), also_reads({holes, joined}));
  return {{marked}, marked.totals().holes_filled};
}

}  // namespace

Trimmed trim_to_data(Engine& engine, StoredMesh mesh, const HoleOptions& holes,
                     double default_voxels) {
  Trimmed trimmed = mark_open_holes(engine, mesh, find_holes(engine, mesh, holes, default_voxels));
  mesh = trimmed.mesh;
  trimmed.mesh.pieces = map_bricks<MeshLayer>(engine,
                                              {.name = "clip",
                                               .grain = 32,
                                               .bytes_per_voxel = 4,
                                               .totals = mesh.totals().of_whole(),
                                               .items = items_in(mesh.pieces)},
                                              clip_to_rims, reads(mesh, clip_halo));
  return trimmed;
}

}  // namespace ashlar::graded
