// Range maps in the store, as tiles that are mapped when a cube projects onto them.
#pragma once

#include "streaming/methods/carve/views.hpp"

namespace ashlar::carve {

/// A tile's cell is its column, its row and its view. Along x, its bounds are its depths. It has
/// two records, of which the first holds the pyramid and the second the pixels.
struct DepthTileRecord {
  Array<float> depths = {};
  Array<DepthRange> pyramid = {};
  ASHLAR_FIELDS(depths, pyramid)
};
using DepthTileLayer = Layer<DepthTileRecord>;

struct RangeMaps {
  Views views;
  std::vector<float> missing;  ///< For each view, the depth of a pixel without a return.
  DepthTileLayer tiles;

  /// Entry n names the first n views by their content alone.
  [[nodiscard]] std::vector<Fingerprint> name_prefixes() const;
};

[[nodiscard]] RangeMaps build_range_maps(Engine& engine, const MethodInput& input,
                                         const FittedViews& fitted);

class StoredDepthMap final : public DepthMap {
 public:
  static constexpr std::size_t memory_bytes = 3 * mebibyte;

  StoredDepthMap(const RangeMaps& maps, std::size_t view) : maps_(maps), view_(view) {}
  const TileView& tile(int x, int y, int level) override;

 private:
  struct Slot {
    int x = -1, y = -1;
    Entries found;
    std::array<std::optional<DepthTileLayer::View>, 2> records;
    TileView view;
  };

  const RangeMaps& maps_;
  std::size_t view_;
  std::array<Slot, std::size_t{held_tiles} * held_tiles> slots_;
};

}  // namespace ashlar::carve
