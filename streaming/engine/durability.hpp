#pragma once

#include <vector>

#include "src/base/stopwatch.hpp"
#include "storage/store.hpp"

namespace ashlar {

/// Decides when a run's shards must be on the disk.
///
/// Checksums catch what a crash of the machine has spoilt, and it is then made again from its
/// inputs. So a result need only be durable before its inputs are dropped, and not even then while
/// the whole run has cost little. Other nodes, though, can read only what has been synced.
class Durability {
 public:
  /// \param alone whether no other process takes part in the run
  Durability(const Store& store, bool alone);

  [[nodiscard]] Sync sync() const;
  void note_sealed(const StageFolder& stage);
  void before_dropping();
  /// Before the store is left to its user.
  void settle();

 private:
  [[nodiscard]] bool little_to_lose() const;

  bool deferring_, fresh_;
  Stopwatch age_;
  std::vector<StageFolder> unsynced_;
};

}  // namespace ashlar
