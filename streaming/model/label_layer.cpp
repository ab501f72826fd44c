#include "streaming/model/label_layer.hpp"

namespace ashlar::crust {

void write_labels(TaskOutput& output, const Brick& brick, const Labels& labels) {
  RecordInfo info = describe(brick, labels.surface);
  // The tag is the side of the brick's very first face, the low one along x.
  const bool cut = !labels.surface.empty() && labels.surface.front().key.cell() == Vec3i{};
  info.tag = cut ? labels.surface.front().key.slot() & face_bit(0, 0) : int(labels.inside[{}]);
  output.shard().add(info, labels.surface, labels.inside.words());
  output.tally("surface_voxels", double(labels.surface.size()));
}

Labels gather_labels(const Layer& layer, const Window& window) {
  Labels labels{BitGrid(window.box), gather<SurfaceVoxel>(layer, window)};
  const Box core = Box::cube(window.brick_edge);
  for_each_brick(window, [&](Vec3l brick, Vec3i corner) {
    // No surface lies between a brick that is not stored and the next one along x that is.
    const std::span<const IndexEntry> rest = layer.entries_from(brick);
    if (rest.empty()) return;
    const RecordInfo& next = rest.front().info;
    if (next.key.cell == brick) {
      const Record record = layer.map(rest.front());
      labels.inside.paste(BitGrid(core, record.array<std::uint64_t>(1)), corner);
    } else if (next.key.cell.y == brick.y && next.key.cell.z == brick.z && next.tag != 0) {
      labels.inside.fill(core.moved(corner));
    }
  });
  return labels;
}

}  // namespace ashlar::crust
