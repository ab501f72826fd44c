// Which bricks a stage visits, and which task takes which.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "streaming/engine/brick_set.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

struct BrickWork {
  Lattice lattice;
  /// The bricks of the largest size that take about 50 ms.
  std::size_t grain = 1;
  /// Adds the bricks. Like `items`, it may be called by several threads at once.
  std::function<void(BrickSet&)> list;
  /// In a brick. Those of a site are mostly sparse, and then take less of a task.
  std::function<std::size_t(const Brick&)> items = {};
};

/// A short list of bricks is drawn up by the plan. A long one is drawn up and weighed by the tasks
/// of a stage of its own, and stays in the store. The plan then sees only some thousands of marks
/// in it, and gives each task a range of keys.
class Agenda {
 public:
  /// Bricks that follow from more records than this make a long list.
  static constexpr std::size_t most_own_records = 8192;

  /// Runs that stage, if one is needed. \param stage the one that is to visit the bricks
  Agenda(Engine& engine, const Stage& stage, BrickWork work);

  /// One job for each brick.
  /// \param memory is called while the tasks run, though never twice at once
  [[nodiscard]] std::vector<Task> tasks(
      const std::function<std::size_t(const Brick&)>& memory,
      const std::function<void(const Brick&, TaskOutput&)>& job) const;

 private:
  const Engine& engine_;
  BrickWork work_;
  std::optional<AnyLayer> listed_;
};

}  // namespace ashlar
