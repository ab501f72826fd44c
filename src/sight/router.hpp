// Cuts whole lines of sight into segments, for the blocks that hold a surface.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "src/geometry/bounds_tree.hpp"
#include "src/sight/segments.hpp"

namespace ashlar::sight {

struct Target {
  Vec3l block;
  int level = 0;
  Bounds content;  ///< In world coordinates. Lines that miss it are of no interest.
};

class Targets {
 public:
  static constexpr std::size_t bytes_per_target =
      sizeof(Target) + sizeof(Bounds) + BoundsTree::bytes_per_box;

  /// \param voxel of level 0
  Targets(std::vector<Target> all, double voxel);

  const Target& operator[](std::size_t number) const { return all_[number]; }
  [[nodiscard]] double voxel(int level = 0) const {
    return voxel_ * double(std::uint64_t{1} << level);
  }
  /// Of the contents, with their margins.
  [[nodiscard]] const BoundsTree& tree() const { return tree_; }

 private:
  std::vector<Target> all_;
  double voxel_;
  BoundsTree tree_;
};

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
    std::vector<Segment> segments;
    std::vector<Hit> hits;
  };

  Router(const Targets& targets, const RoutingOptions& options);

  /// \param lines whose points lie together, as a leaf's do
  void add(std::vector<Line> lines);

  [[nodiscard]] std::size_t held_bytes() const { return held_bytes_; }
  /// By the targets' numbers.
  [[nodiscard]] std::map<std::uint32_t, Traffic> take();

 private:
  struct Bundle;
  /// \param area that each of them stands for, at their points
  void add_bundle(std::span<const Line> lines, double area);
  void add_hits(Bundle& bundle, std::uint32_t number);
  void add_segments(const Bundle& bundle, std::uint32_t number, float kept_share);

  const Targets& targets_;
  const RoutingOptions& options_;
  std::map<std::uint32_t, Traffic> traffic_;
  std::vector<std::uint64_t> recent_hits_;  ///< By a hash. Most are met again and again.
  std::size_t held_bytes_ = 0;
};

}  // namespace ashlar::sight
