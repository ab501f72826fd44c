// Layers of labels. Only the bricks near the surface are stored; the rest are all of one side.
#pragma once

#include <cstdint>

#include "src/solid/labels.hpp"
#include "streaming/engine/gather.hpp"

namespace ashlar {

/// The tag is the side of the brick's very first face, the low one along x.
struct LabelsRecord {
  Array<solid::SurfaceVoxel> surface = {};
  Array<std::uint64_t> inside = {};  ///< The words of a `BitGrid`.
  ASHLAR_FIELDS(surface, inside)
};
using LabelLayer = Layer<LabelsRecord>;

template <class Totals>
void write_brick(Output<Layer<LabelsRecord, Totals>>& output, const Brick& brick,
                 const solid::Labels& labels) {
  RecordInfo info = describe(brick, labels.surface);
  const bool cut = !labels.surface.empty() && labels.surface.front().key.cell() == Vec3i{};
  info.tag =
      cut ? labels.surface.front().key.slot() & solid::face_bit(0, 0) : int(labels.inside[{}]);
  output.add(info, labels.surface, labels.inside.words());
}

[[nodiscard]] solid::Labels gather(const LabelLayer& layer, const Window& window);

}  // namespace ashlar
