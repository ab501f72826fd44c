#pragma once

#include <cstddef>
#include <map>
#include <mutex>
#include <vector>

#include "storage/stage_folder.hpp"
#include "streaming/engine/crew.hpp"

namespace ashlar {

/// Decides which tasks of an offered stage one worker runs.
///
/// Each has its own turn of them, by its rank, so that claims seldom collide and tasks end in about
/// the order in which they are sealed. It then takes from the ends of the others' turns, and at
/// last runs again what a dead or slow worker holds.
class SharedStage {
 public:
  SharedStage(Crew& crew, StageFolder folder, std::size_t tasks);

  /// Looks at the stage anew. \return the tasks worth a try, in order
  [[nodiscard]] std::vector<std::size_t> candidates();
  /// As of the last look.
  [[nodiscard]] std::size_t count_done() const;
  [[nodiscard]] bool finished() const { return count_done() == done_.size(); }

  /// These three are for any thread.
  [[nodiscard]] bool claim(std::size_t task);
  void note_run(double seconds);
  /// Whether another worker has finished it.
  [[nodiscard]] bool overtaken(std::size_t task) const;

 private:
  struct Held {
    int round = 0;
    Stopwatch since_seen = {};
    bool open = false;  ///< To the next round.
  };
  void look();
  [[nodiscard]] bool is_overdue(std::size_t task, const Held& held) const;

  Crew& crew_;
  StageFolder folder_;
  std::pair<std::size_t, std::size_t> rank_;
  std::mutex mutex_;
  std::vector<bool> done_;
  std::map<std::size_t, Held> held_;
  double longest_seconds_ = 0;
};

}  // namespace ashlar
