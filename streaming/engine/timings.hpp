#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace ashlar {

/// What one stage took in this process, in seconds.
struct StageTimes {
  std::string id;
  std::vector<std::string> inputs = {};
  double before = 0;  ///< Since the stage before it ended.
  /// Besides that, waiting for earlier results to reach the disk. On a cluster their tasks do.
  double syncing = 0;
  double plan = 0;
  std::vector<float> tasks = {};  ///< Each with its commit; 0 if it ran elsewhere.
  double gathering = 0;           ///< Of the shards into the seal, which goes on beside the tasks.
  double seal = 0;                ///< The rest of that.
  bool announced = false;         ///< Whether other workers would plan it while the leader does.

  /// As one line of JSON. Nothing is written if `file` is empty.
  void append_to(const std::filesystem::path& file) const;
};

}  // namespace ashlar
