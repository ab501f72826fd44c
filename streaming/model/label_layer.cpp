#include "streaming/model/label_layer.hpp"

namespace ashlar {

solid::Labels gather(const LabelLayer& layer, const Window& window) {
  solid::Labels labels{BitGrid(window.box), gather<LabelLayer>(layer, window)};
  const Box core = Box::cube(layer.lattice().brick_edge);
  for_each_brick_by_side(
      layer, window,
      [&](const Entry& entry, Vec3i corner) {
        labels.inside.paste(BitGrid(core, layer.read(entry).inside), corner);
      },
      [&](Box box) { labels.inside.fill(box); });
  return labels;
}

}  // namespace ashlar
