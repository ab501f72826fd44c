#include "src/sight/targets.hpp"

#include <cmath>

#include "src/sight/segments.hpp"

namespace ashlar::sight {

Bounds Target::reach(double voxel) const {
  return content.grown(block_margin * std::ldexp(voxel, int(level)));
}

const Targets::Group& Targets::group(std::uint32_t number) {
  if (const auto found = held_.find(number); found != held_.end()) return found->second;
  // The rest is room for the fullest group, while it is read.
  if (held_bytes_ > memory_bytes / 2) {
    held_.clear();
    held_bytes_ = 0;
  }
  std::vector<Target> targets = groups_.load(number);
  std::vector<Bounds> boxes;
  boxes.reserve(targets.size());
  for (const Target& target : targets) boxes.push_back(target.reach(groups_.voxel));
  held_bytes_ += (targets.size() + 1) * (sizeof(Target) + BoundsTree::bytes_per_box);
  return held_.emplace(number, Group{std::move(targets), BoundsTree(boxes)}).first->second;
}

}  // namespace ashlar::sight
