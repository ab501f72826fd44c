// How a run ended, as its store tells it.
#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "src/base/stopwatch.hpp"
#include "storage/store.hpp"
#include "streaming/engine/monitor.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

/// Forgets how the last run ended, and sets room aside to say why this one fails.
void clear_outcome(const Store& store);
/// \param temporary whether the store has now served, and is to be removed
void note_success(const Store& store, bool temporary = false);
/// Finishes the removal of a store whose last leader was killed in the middle of it.
void remove_if_served(const Store& store);

/// Where a failure happened.
struct FailureSite {
  std::filesystem::path log = {};  ///< Where the process's messages go, if that is known.
  /// Whether it has peers, who may carry on after a failure of one node's file system.
  bool has_peers = false;
};

/// Leaves it in the store for `status` to show, if need be in the room that was set aside.
void note_failure(const Store& store, const std::exception& error, const FailureSite& site);
/// Runs `work`, and notes any failure of it.
void noting_failure(const Store& store, const FailureSite& site, const std::function<void()>& work);
/// Each has `status`, `message`, `host`, `log`, and `passing` if it need not end the job.
[[nodiscard]] std::vector<Json> noted_failures(const Store& store);
/// \throws Error as the first failure was thrown
void require_no_failure(const Store& store, bool passing_ones_too);

/// Runs `work` again, after pauses that grow to some seconds, while it fails as `may_pass` allows.
/// \param progress if given, a figure that grows; the tries count anew whenever it has
void retrying(const std::function<bool(int code)>& may_pass, Monitor& monitor,
              const std::function<void()>& work, const std::function<std::size_t()>& progress = {});

inline constexpr const char* cancelled_note = "cancelled";

/// Also stops a run once `ashlar cancel` has left its note in the store.
class Cancellable : public Relay {
 public:
  Cancellable(const Store& store, Monitor& next);
  [[nodiscard]] bool stop_requested() const override;

 private:
  std::filesystem::path note_;
  Stopwatch age_;
  mutable std::atomic<double> next_look_ = 0;
  mutable std::atomic<bool> cancelled_ = false;
};

}  // namespace ashlar
