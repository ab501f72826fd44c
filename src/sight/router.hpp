// Cuts whole lines of sight into segments, for the blocks that hold a surface.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "src/sight/segments.hpp"
#include "src/sight/targets.hpp"

namespace ashlar::sight {

struct Line {
  Vec3d point, scanner;
  std::uint32_t view = 0;
};

struct RoutingOptions {
  /// The most lines that are kept through a voxel's face. Thinned so, the work in a block is
  /// bounded however coarse it is, and however near a station.
  double density = 1;
  /// Whether the returns are wanted too. Only lines that end at a target then count.
  bool hits = false;
  std::vector<Mirror> mirrors = {};
};

class Router {
 public:
  struct Traffic {
    Vec3l block;
    int level = 0;
    std::vector<Segment> segments;
    std::vector<Hit> hits;
  };

  Router(const TargetGroups& targets, const RoutingOptions& options);

  /// \param lines whose points lie together, as a leaf's do
  void add(std::vector<Line> lines);

  [[nodiscard]] std::size_t held_bytes() const { return held_bytes_; }
  /// By the targets' numbers.
  [[nodiscard]] std::map<std::uint32_t, Traffic> take();

 private:
  struct Bundle;
  /// \param area that each of them stands for, at their points
  void add_bundle(std::span<const Line> lines, double area);
  void add_hits(Bundle& bundle, Targets::Handle handle, const Target& target);
  void add_segments(const Bundle& bundle, Targets::Handle handle, float kept_share);
  Traffic& traffic_of(Targets::Handle handle, const Target& target);

  Targets targets_;
  const RoutingOptions& options_;
  std::map<std::uint32_t, Traffic> traffic_;
  std::vector<std::uint64_t> recent_hits_;  ///< By a hash. Most are met again and again.
  std::size_t held_bytes_ = 0;
};

}  // namespace ashlar::sight
