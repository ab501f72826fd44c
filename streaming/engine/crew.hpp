// Workers that stay for a whole run. Each goes through the same pipeline. One leads: it runs the
// small stages, offers the large ones to the rest, and alone seals, drops and mends.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "src/base/stopwatch.hpp"
#include "storage/store.hpp"
#include "streaming/engine/claims.hpp"
#include "streaming/engine/monitor.hpp"

namespace ashlar {

/// Who is at work in the store.
class Roster {
 public:
  virtual ~Roster() = default;
  [[nodiscard]] virtual const std::string& own_name() const = 0;
  /// Sorted. Some may have died.
  [[nodiscard]] virtual std::vector<std::string> workers() const = 0;
  /// One that is found dead is struck off.
  [[nodiscard]] virtual bool alive(const std::string& name) const = 0;
};

/// The crew has lost its leader, or has no more use for this worker as what it was.
struct Regroup : std::exception {};

/// One worker's view of the crew.
class Crew {
 public:
  struct Offer {
    std::string mark;  ///< Differs each time that a stage is offered.
    std::string stage;
    bool is_notice = false;  ///< The stage may be planned, but has no tasks to take yet.
  };

  /// \param idle_seconds after which a worker that has had no task should leave
  /// \param since_work outlives this, since a worker may join many times
  Crew(Store store, const Roster& roster, const Monitor& monitor, double idle_seconds,
       Stopwatch& since_work);

  [[nodiscard]] bool has_leader();
  /// Takes the lead if nobody has it. \return whether this worker leads
  bool stand_for_leader();
  [[nodiscard]] bool leads() const { return term_.has_value(); }
  /// Its round counts the leaders so far.
  [[nodiscard]] std::optional<Claim> last_term() const;
  [[nodiscard]] const Roster& roster() const { return roster_; }
  /// This worker's number, and how many there are.
  [[nodiscard]] std::pair<std::size_t, std::size_t> rank();
  /// Whether whoever made a claim has died or left. \param seconds since it was first seen
  [[nodiscard]] bool forsaken(const std::filesystem::path& folder, Claim claim,
                              double seconds) const;

  /// For the leader.
  void give_notice(const std::string& stage) const;
  void offer(const std::string& stage, std::size_t tasks);
  void withdraw_offer() const;
  /// Hears how many tasks there are in each offer.
  std::function<void(std::size_t)> on_offer;

  /// For the others: waits for an offer that is not `served`. \throws as `pause` does
  [[nodiscard]] Offer await_offer();
  [[nodiscard]] std::optional<Offer> current_offer() const;
  std::string taken, served;  ///< The marks of the last offers that it began and finished with.

  /// Cheap enough to call often, and from any thread. \throws Regroup if this one was taken for
  /// dead
  void require_standing();
  /// Sleeps between two looks at the store, the longer the longer the wait has been.
  /// \throws Stopped; Regroup, also if the leader is gone or this worker is idle
  void pause(double waited_seconds);
  void note_work() { since_work_ = {}; }
  [[nodiscard]] bool idle() const { return !leads() && since_work_.seconds() > idle_seconds_; }

  /// The claims in the crew's folder from this one on are free for other uses.
  static constexpr std::size_t first_free_item = 1;

 private:
  Store store_;
  const Roster& roster_;
  const Monitor& monitor_;
  double idle_seconds_;
  std::optional<int> term_;
  std::size_t size_ = 1;
  std::pair<int, Stopwatch> term_seen_{-1, {}};
  Stopwatch& since_work_;
  Stopwatch since_leader_seen_, since_standing_;
  std::optional<Stopwatch> since_sweep_;
  std::mutex mutex_;
};

}  // namespace ashlar
