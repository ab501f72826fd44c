#include "streaming/export/point_export.hpp"

#include <fmt/core.h>

#include "src/io/write/encodings.hpp"
#include "streaming/export/concatenate.hpp"
#include "streaming/solid/point_normals.hpp"

namespace ashlar {

NormalsReport export_points(Engine& engine, const MethodInput& input,
                            const std::filesystem::path& output) {
  const VoxelNormals normals = find_normals(engine, input, point_normal_levels);
  const LeafLayer& leaves = input.points.leaves;
  const bool colours = input.survey.has_colours;
  const auto encode = [&](Entries entries, std::size_t, Output<BytesLayer>& task) {
    PointNormals points(normals);
    for (const Entry entry : entries) {
      const PointLeaf leaf = leaves.read(entry);
      std::string bytes;
      for (std::size_t i = 0; i < leaf.size(); ++i) {
        append_bytes(bytes, leaf.position(i));
        append_bytes(bytes, points.of(leaf, i));
        if (const Colour c = leaf.colours()[i]; colours)
          append_bytes(bytes,
                       c[3] == 255 ? std::array{c[0], c[1], c[2]} : std::array<std::uint8_t, 3>{});
      }
      add_bytes(task, {{std::int64_t(entry.number), 0, 0}}, bytes);
    }
  };
  Stage stage{"points", Fingerprint::of(normals.facing),
              normals.pyramid.first(point_normal_levels)};
  stage.inputs.push_back(leaves);
  const BytesLayer encoded = engine.run(stage, [&] {
    return leaf_tasks<BytesLayer>(leaves, PointNormals::memory_bytes / points_per_leaf_task,
                                  encode);
  });
  concatenate(
      engine,
      fmt::format(
          "ply\nformat binary_little_endian 1.0\ncomment normals by Ashlar\n{}element vertex {}\n"
          "property double x\nproperty double y\nproperty double z\nproperty float nx\nproperty "
          "float ny\nproperty float nz\n{}end_header\n",
          crs_comments(input.points.crs), input.points.count,
          colours ? "property uchar red\nproperty uchar green\nproperty uchar blue\n" : ""),
      encoded, 1, output);

  return audit_normals(engine, input, normals);
}

}  // namespace ashlar
