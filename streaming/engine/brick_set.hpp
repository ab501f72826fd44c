#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "src/grid/constraint.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// The bricks that a stage has to visit. Their list is charged to the budget as it grows.
class BrickSet {
 public:
  BrickSet(const Engine& engine, const Lattice& lattice) : engine_(engine), lattice_(lattice) {}

  void add(Vec3l brick, int level = 0);
  /// Adds the bricks that overlap the voxels from `low` to `high` inclusive.
  void add_voxels(Vec3l low, Vec3l high, int level = 0);
  /// Adds the bricks that have a record, on whatever level.
  void add_records(const AnyLayer& layer, bool tagged_only = false);
  /// Adds the bricks within `reach` voxels of the content of a layer of one level, of any voxel.
  void add_content(const AnyLayer& layer, int reach = 0, bool tagged_only = false);
  /// Likewise of the balls.
  void add_constraints(std::span<const Constraint> constraints, int reach);

  /// Puts the bricks in order, once all are added. \return how many there are
  std::size_t close();
  /// \pre the set is closed, of one level, and has the brick
  [[nodiscard]] std::size_t number_of(Vec3l brick) const;

  /// One job per brick, in Morton order, so that a task's bricks share their neighbours.
  /// \param grain in bricks of the largest size
  /// \param memory is called while the tasks run, though never twice at once
  /// \param items in a brick. Those of a site are mostly sparse, and then take less of a task
  [[nodiscard]] std::vector<Task> tasks(std::size_t grain,
                                        const std::function<std::size_t(const Brick&)>& memory,
                                        const std::function<void(const Brick&, TaskOutput&)>& job,
                                        const std::function<std::size_t(const Brick&)>& items = {});

 private:
  const Engine& engine_;
  Lattice lattice_;
  /// By a hash: most bricks are added several times in short order.
  std::vector<std::pair<Vec3l, int>> recent_;
  using Levels = std::map<int, std::vector<Vec3l>>;
  std::shared_ptr<Levels> levels_ = std::make_shared<Levels>();  ///< Shared with the tasks.
};

}  // namespace ashlar
