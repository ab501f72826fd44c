#pragma once

#include <filesystem>
#include <functional>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "storage/stage_folder.hpp"
#include "streaming/engine/layer.hpp"

namespace ashlar {

/// Deletes the records of a result once the pipeline has let go of its last handle, unless it is to
/// be kept. A handle that an exception destroys drops nothing, since the run is yet to be resumed.
class Dropper {
 public:
  /// What the handles of this stage share.
  [[nodiscard]] std::shared_ptr<SharedResult> hold(const StageFolder& stage);
  /// A result that was needed again after it was dropped now stays until the run ends. That is
  /// noted in its folder, since on a cluster another process goes on with the run.
  static void spare(const StageFolder& stage);

  /// For a store that is deleted whole at the end. Dropping a small result frees next to nothing,
  /// and takes as long as making it did.
  void leave_small_results() { leaves_small_ = true; }

  /// Deletes what a stage that was just sealed no longer needs; that of many tasks in the
  /// background.
  void tidy(const StageFolder& stage, std::set<std::string> needed, std::size_t tasks);

  /// Drops what was let go of. The files go in the background.
  void drop_released(Sync sync, bool spared_too = false);
  /// Waits for that, and helps. \param spared_too at the end of a run
  void finish(int threads, Sync sync, bool spared_too);

 private:
  struct Released {
    std::mutex mutex;
    std::set<std::filesystem::path> folders;
  };

  /// After all that was asked for before.
  void in_background(std::function<void()> deletion);

  std::map<std::filesystem::path, std::weak_ptr<SharedResult>> held_;
  /// Shared with the handles, which may outlive the engine.
  std::shared_ptr<Released> released_ = std::make_shared<Released>();
  std::vector<StageFolder> dropped_;
  std::future<void> deleting_;
  bool leaves_small_ = false;
};

}  // namespace ashlar
