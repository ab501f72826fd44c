// The blocks that lines of sight are wanted for. There may be more of them than fit in memory.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "src/geometry/bounds_tree.hpp"

namespace ashlar::sight {

struct Target {
  Vec3l block;
  std::int64_t level = 0;
  Bounds content;  ///< In world coordinates. Lines that miss it are of no interest.

  /// Its content, with the margin of its block. \param voxel of level 0
  [[nodiscard]] Bounds reach(double voxel) const;
};

/// Targets are kept in groups, each a cube of so many doublings of a block.
inline constexpr int group_levels = 4;

/// What all threads share.
struct TargetGroups {
  double voxel = 0;  ///< Of level 0.
  BoundsTree tree;   ///< Of the reach of each group.
  /// The number of each one's first target.
  std::vector<std::uint32_t> first;
  std::function<std::vector<Target>(std::uint32_t group)> load;
};

/// Holds the groups that one thread has used of late.
class Targets {
 public:
  static constexpr std::size_t memory_bytes = 3 << 20;

  struct Handle {
    std::uint32_t group = 0, index = 0;
  };

  explicit Targets(const TargetGroups& groups) : groups_(groups) {}

  [[nodiscard]] Target operator[](Handle one) { return group(one.group).targets[one.index]; }
  [[nodiscard]] std::uint32_t number(Handle one) const {
    return groups_.first[one.group] + one.index;
  }
  [[nodiscard]] double voxel(std::int64_t level = 0) const {
    return groups_.voxel * double(std::uint64_t{1} << level);
  }

  /// Calls `visit(handle, target)` for those whose reach passes `meets`; see `BoundsTree`.
  template <class Meets, class Visit>
  void for_each_where(const Meets& meets, const Visit& visit) {
    groups_.tree.for_each_where(meets, [&](std::uint32_t number) {
      const Group& one = group(number);
      one.tree.for_each_where(meets, [&](std::uint32_t i) {
        visit(Handle{number, i}, one.targets[i]);
      });
    });
  }

 private:
  struct Group {
    std::vector<Target> targets;
    BoundsTree tree;
  };
  /// Valid until the next call.
  const Group& group(std::uint32_t number);

  const TargetGroups& groups_;
  std::map<std::uint32_t, Group> held_;
  std::size_t held_bytes_ = 0;
};

}  // namespace ashlar::sight
