#include "streaming/surface/creases.hpp"

#include "src/surface/creases.hpp"
#include "streaming/engine/owners.hpp"

namespace ashlar {

StoredMesh split_creases(Engine& engine, const StoredMesh& mesh) {
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output,
                          const Near<MeshLayer>& near) {
    const MeshPatch patch = near.gathered();
    const auto own = mesh.pieces.read(brick);
    Owners owners(mesh.pieces);
    std::vector<Vec3f> normals(patch.vertices.size());
    for (std::size_t i = 0; i < normals.size(); ++i) {
      const VertexName name = patch.name(i);
      if ((patch.vertices[i].marks & MeshVertex::sharp) == 0 || name.up < 0) continue;
      if (i < patch.own_vertices) {
        normals[i] = own.attributes[i].normal;
        continue;
      }
      const CellKey key(name.cell, name.slot);
      const auto owner = name.up > 0 ? owners.above(brick, key) : owners.of(brick, key);
      const Array<MeshVertex> vertices = owner.record->vertices;
      normals[i] = owner.record->attributes[find_key(vertices, owner.key) - vertices.data()].normal;
    }
    write_brick(output, brick, split_at_creases(patch, normals, brick.core()));
  };
  return {map_bricks<MeshLayer>(engine,
                                {.name = "creases",
                                 .grain = 32,
                                 .bytes_per_voxel = 4,
                                 .totals = mesh.totals().of_whole(),
                                 .items = items_in(mesh.pieces)},
                                kernel, reads(mesh, std::max(crease_halo, mesh.reach))),
          mesh.reach};
}

}  // namespace ashlar
