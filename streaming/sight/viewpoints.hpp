// The places from which the points were measured. A *view* is a station, a file that has none, or a
// stretch of a trajectory.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

class Viewpoints {
 public:
  /// A walker passes within it, and the error of a trajectory hardly changes.
  static constexpr float stretch_seconds = 1;

  /// A view that stood still.
  struct Fixed {
    std::uint32_t scan = 0;
    std::optional<RangeMap> map = {};

    [[nodiscard]] bool has_station() const { return map && map->sensor != Sensor::sweep; }
  };

  /// Of one point.
  struct Origin {
    std::uint32_t view = 0;
    float share = 0;  ///< Of the way from its stretch to the next.
    std::optional<Vec3d> scanner = {};
  };

  Viewpoints(const ScanSet& scans, const StoredPoints& points);

  /// The first views. The stretches follow them.
  [[nodiscard]] const std::vector<Fixed>& fixed() const { return fixed_; }
  [[nodiscard]] bool has_trajectory() const { return has_trajectory_; }
  [[nodiscard]] std::size_t stations() const;
  [[nodiscard]] std::uint32_t view_of(std::uint32_t scan, std::uint32_t map) const;
  [[nodiscard]] std::vector<Origin> origins(const PointLeaf& leaf) const;
  [[nodiscard]] std::string name(std::uint32_t view, const ScanSet& scans) const;

 private:
  std::vector<Fixed> fixed_;
  std::vector<std::uint32_t> first_of_scan_;  ///< And at the end the number of all.
  bool has_trajectory_;
};

/// For the stages that use them.
[[nodiscard]] std::vector<AnyLayer> layers_of(const StoredPoints& points);

}  // namespace ashlar
