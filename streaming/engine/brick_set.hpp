#pragma once

#include <functional>
#include <span>
#include <vector>

#include "src/grid/constraint.hpp"
#include "src/grid/morton.hpp"
#include "streaming/engine/layer.hpp"

namespace ashlar {

/// A brick that a stage has to visit. They go by level and then in Morton order, so that a task's
/// bricks share their neighbours.
struct ListedBrick {
  Vec3l at;
  std::int32_t level = 0;
  float load = 0;  ///< Its work, in that of a brick that a surface crosses.

  friend bool operator<(const ListedBrick& a, const ListedBrick& b) {
    return a.level != b.level ? a.level < b.level : morton_less(a.at, b.at);
  }
  friend bool operator==(const ListedBrick& a, const ListedBrick& b) {
    return a.level == b.level && a.at == b.at;
  }
};

/// Sorts them, and drops the repeats. It is quickest if the first are in order.
void put_in_order(std::vector<ListedBrick>& bricks);

/// Collects the bricks that a stage has to visit, or one share of them.
class BrickSet {
 public:
  /// Gets the list, in order, whenever it is full. It must empty it or reserve more.
  using MakeRoom = std::function<void(std::vector<ListedBrick>&)>;

  /// One that takes no bricks, and only finds out which layers they would come from.
  explicit BrickSet(const Lattice& lattice) : lattice_(lattice) {}
  BrickSet(const Lattice& lattice, MakeRoom make_room, std::size_t share = 0,
           std::size_t shares = 1)
      : lattice_(lattice), make_room_(std::move(make_room)), share_(share), shares_(shares) {}

  /// The entries whose bricks are this set's to add. Other sets may go through the rest meanwhile.
  [[nodiscard]] Entries share_of(const AnyLayer& layer);

  void add(Vec3l brick, int level = 0);
  /// Adds the bricks that overlap the voxels from `low` to `high` inclusive.
  void add_voxels(Vec3l low, Vec3l high, int level = 0);
  /// Adds the bricks that have a record, on whatever level.
  void add_records(const AnyLayer& layer, bool tagged_only = false);
  /// Adds the bricks within `reach` voxels of the content of a layer of one level, of any voxel.
  void add_content(const AnyLayer& layer, int reach = 0, bool tagged_only = false);
  /// Likewise of the balls.
  void add_constraints(std::span<const Constraint> constraints, int reach);

  /// Those that `share_of` was asked for.
  [[nodiscard]] const std::vector<AnyLayer>& sources() const { return sources_; }
  /// In order.
  [[nodiscard]] std::vector<ListedBrick> take();

 private:
  Lattice lattice_;
  MakeRoom make_room_;
  std::size_t share_ = 0, shares_ = 0;
  std::vector<AnyLayer> sources_;
  /// By a hash: most bricks are added several times in short order.
  std::vector<ListedBrick> recent_;
  std::vector<ListedBrick> bricks_;
};

}  // namespace ashlar
