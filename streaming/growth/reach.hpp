// Which points bear on which places. A point does where it lies, and along its line of sight.
#pragma once

#include <map>
#include <vector>

#include "src/mesh/edit/splice.hpp"
#include "streaming/model/method.hpp"

namespace ashlar {

class Reach {
 public:
  Reach(Engine& engine, const ScanSet& scans, const StoredPoints& points);

  /// For each scan, around its points and the places that they were measured from.
  [[nodiscard]] const std::vector<Bounds>& of_scans() const { return of_scans_; }
  /// Adds to each box the same for the leaves that have points in it. Lines of sight are thinned
  /// leaf by leaf, so all of a leaf's change if it gains a point. \param widest a leaf that is
  /// wider has so few lines that all are kept
  void add_leaves_in(std::vector<Bounds>& boxes, double widest) const;

  /// The points that bear on any place within a margin of these. The first is an estimate.
  [[nodiscard]] std::uint64_t count_points(const Footprints& places, double margin) const;
  [[nodiscard]] StoredPoints copy_points(Engine& engine, const Footprints& places,
                                         double margin) const;

 private:
  struct ScanBox {
    std::uint64_t scan = 0;
    Bounds box;
  };

  [[nodiscard]] static std::vector<ScanBox> boxes_of(
      const std::map<std::uint64_t, Bounds>& by_scan);
  /// The box to which a leaf is cropped; empty if it is not wanted.
  [[nodiscard]] static Bounds wanted_of(const Entry& leaf, const Footprints& places, double margin);

  StoredPoints points_;
  /// A record for each, in the same order. The tag is 1 if it must stay whole, since lines of sight
  /// are thinned and colours chosen leaf by leaf.
  Layer<ScanBox> leaves_;
  std::vector<Bounds> of_scans_;

  static Layer<ScanBox> measure(Engine& engine, const ScanSet& scans, const StoredPoints& points);
};

}  // namespace ashlar
