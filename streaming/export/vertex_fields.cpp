#include "streaming/export/vertex_fields.hpp"

#include <vector>

#include "streaming/export/nearest_data.hpp"
#include "streaming/ingest/pyramid.hpp"

namespace ashlar {

ValueLayer find_values(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                       const PointFields& fields, const Pyramid& sums) {
  const std::vector<Pyramid> groups = build_field_pyramids(engine, points, fields, sums);
  std::vector<AnyLayer> layers;
  for (const Pyramid& group : groups)
    layers.insert(layers.end(), group.levels.begin(), group.levels.end());
  const auto kernel = [&](const Brick& brick, Output<ValueLayer>& output,
                          const Near<MeshLayer>& near, const Declared&) {
    const auto piece = near.layer.read(brick);
    for (std::size_t group = 0; group < groups.size() && !piece.vertices.empty(); ++group) {
      output.stop_point();
      output.add({{brick.at, brick.level, int(group)}, piece.vertices.size(), 0, {}},
                 look_for_values(piece.vertices, brick, groups[group]));
    }
  };
  const auto memory = [&](const Brick& brick) {
    const Entry piece = mesh.pieces.entry_of(brick);
    return piece.size + piece.info.count * (fields_per_group + 2) * sizeof(double) +
           memory_to_search(groups.front(), brick.level,
                            {brick.corner(), brick.core().grown(search_cells + 2)});
  };
  return map_bricks<ValueLayer>(
      engine,
      {.name = "values",
       .grain = std::max<std::size_t>(1, BrickStage<ValueLayer>{}.grain / groups.size()),
       .more_bytes = memory,
       .items = items_in(mesh.pieces)},
      kernel, reads(mesh.pieces).taking(0), also_reads(layers));
}

}  // namespace ashlar
