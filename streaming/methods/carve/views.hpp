// The views of a scan: their sensor models, and their range maps as tiles.
#pragma once

#include <map>

#include "src/methods/carve/depth_map.hpp"
#include "src/methods/carve/sensor_fit.hpp"
#include "storage/point_leaf.hpp"
#include "streaming/model/method.hpp"

namespace ashlar::carve {

struct View {
  std::uint32_t scan = 0;
  std::uint32_t number = 0;  ///< Of its range map within the scan.
  std::uint32_t grid_rows = 0, grid_columns = 0;
  std::uint64_t points = 0;
  FittedSensor sensor;
};

/// In the order of their scans.
class Views {
 public:
  explicit Views(std::vector<View> views) : views_(std::move(views)) {}

  [[nodiscard]] std::size_t size() const { return views_.size(); }
  const View& operator[](std::size_t i) const { return views_[i]; }
  [[nodiscard]] std::span<const View> all() const { return views_; }

  /// The first of a scan's, if it has any.
  [[nodiscard]] std::optional<std::size_t> of_scan(std::uint32_t scan) const {
    const auto found = std::ranges::lower_bound(views_, scan, {}, &View::scan);
    if (found == views_.end() || found->scan != scan) return std::nullopt;
    return found - views_.begin();
  }

  /// Calls `visit(view's index, point's index)` for those points of a leaf that are in a view.
  template <class Visit>
  void for_each_point(const PointLeaf& leaf, Visit visit) const {
    const auto scans = leaf.scans();
    const auto cells = leaf.cells();
    const auto name = [](const View& view) { return std::pair(view.scan, view.number); };
    auto view = views_.begin();
    for (std::size_t i = 0; i < leaf.size(); ++i) {
      const std::pair wanted(scans[i], cells[i].map);
      // Most scans are one view each, and then it has its scan's number.
      if (wanted.first < views_.size() && name(views_[wanted.first]) == wanted)
        view = views_.begin() + wanted.first;
      if (view == views_.end() || name(*view) != wanted)
        view = std::ranges::lower_bound(views_, wanted, {}, name);
      if (view != views_.end() && name(*view) == wanted)
        visit(std::size_t(view - views_.begin()), i);
    }
  }

 private:
  std::vector<View> views_;
};

struct FittedViews {
  Layer<View> layer;
  Views views;
};

/// \throws InputError if the scan has no views
[[nodiscard]] FittedViews fit_views(Engine& engine, const StoredPoints& points);

[[nodiscard]] std::string name_of(const View& view, const MethodInput& input);

}  // namespace ashlar::carve
