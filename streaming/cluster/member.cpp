#include "streaming/cluster/member.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <numeric>

#include "streaming/cluster/job_note.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/outcome.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Before a worker that has lost track of the leader goes through the pipeline again.
constexpr double astray_seconds = 2;

/// The leader's log tells how the run goes. The others would only repeat it, at each restart.
class Quiet : public Relay {
 public:
  using Relay::Relay;
  void progress(const Progress& /*progress*/) override {}
  void note(std::string_view /*text*/) override {}
  void warning(std::string_view /*text*/) override {}
};

/// A store that the user never asked for goes once its output is there.
bool has_served(const fs::path& store) {
  const fs::path folder = (store / "").parent_path();
  return folder.extension() == ".ashlar" && !fs::exists(folder / "ashlar-job.json") &&
         fs::exists(fs::path(folder).replace_extension());
}

class Member {
 public:
  Member(const WorkOptions& work, double idle_seconds, Dispatcher& dispatcher, Monitor& monitor)
      : work_(work), idle_seconds_(idle_seconds), dispatcher_(dispatcher), monitor_(monitor) {}

  /// Each turn has a lease of its own, so that all that the last one claimed is free again.
  /// \return whether this worker has finished
  bool take_turn() {
    if (has_served(work_.store) && !Store::is_store(work_.store)) return true;
    const Lease lease(work_.store, Lease::Kind::worker, monitor_);
    const Store& store = lease.store();
    Cancellable monitor(store, monitor_);
    Crew crew(store, lease, monitor, idle_seconds_, since_work_);
    // Asked again after an election, since the last leader may have left for that reason.
    if (is_over(store, crew)) return true;
    if (monitor.stop_requested()) throw Stopped();
    if (crew.stand_for_leader() && is_over(store, crew)) return true;
    if (crew.idle()) return leave(lease);
    try {
      if (!crew.leads()) {
        follow(store, crew, monitor);
        return false;
      }
      lead(store, crew, monitor);
    } catch (const Regroup&) {
      return false;
    } catch (const Stopped&) {
      throw;
    } catch (const std::exception& error) {
      if (!crew.leads() || is_passing(error_code_of(error))) throw;
      // What a leader that was taken for dead meets is no concern of the job's.
      if (!lease.alive(lease.own_name())) return false;
      note_failure(store, error, {work_.log});
      dispatcher_.dismiss_waiting();
      throw;
    }
    dispatcher_.dismiss_waiting();
    return true;
  }

  [[nodiscard]] std::size_t tasks_run() const { return tasks_run_; }

 private:
  bool is_over(const Store& store, Crew& crew) const {
    refresh_folder(store.path());
    if (has_served(store.path()) || store.read_note("done")) {
      if (crew.leads() || !crew.has_leader()) remove_if_served(store);
      if (crew.leads()) store.disband_crew();
      return true;
    }
    require_no_failure(store, false);
    return false;
  }

  bool leave(const Lease& lease) const {
    (void)File::open_to_write(lease.store().crew_folder() / (left_prefix + lease.own_name()));
    monitor_.note(fmt::format("no work for {:g} s; leaving it to the others", idle_seconds_));
    return true;
  }

  void recall_if_short(const Store& store, std::size_t tasks, std::size_t threads) const {
    if (tasks <= threads) return;
    std::size_t left = 0;
    for (const fs::path& file : list_folder(store.crew_folder()))
      left += int(file.filename().native().starts_with(left_prefix) && fs::remove(file));
    if (left > 0) dispatcher_.recall(store, left);
  }

  void lead(const Store& store, Crew& crew, Monitor& monitor) {
    monitor.note(fmt::format("process {} on {} leads", ::getpid(), host_name()));
    dispatcher_.take_lead(store);
    const PlannedJob planned = read_job_note(store, work_.resources);
    const Resources resources = planned.job.options.resources;
    if (planned.job.options.each) {
      const Collection collection(planned.job.options, planned.sets, store);
      share_sets(collection, store, crew, monitor);
      require_success(collection.write_summary());
      note_success(store);
    } else {
      monitor.note(describe_resources(resources));
      crew.on_offer = [&](std::size_t tasks) {
        recall_if_short(store, tasks, resolve(resources).threads * crew.rank().second);
      };
      Engine engine(store, resources, monitor, {.crew = &crew, .tasks_run = &tasks_run_});
      monitor.note(report_summary(run_job(engine, planned.job)));
    }
  }

  /// Whatever goes wrong here is left for the leader to meet as well, and to judge.
  void follow(const Store& store, Crew& crew, Monitor& monitor) {
    if (sits_out_) {
      crew.served = *std::exchange(sits_out_, std::nullopt);
      (void)crew.await_offer();
    }
    const PlannedJob planned = read_job_note(store, work_.resources);
    if (planned.job.options.each) {
      share_sets({planned.job.options, planned.sets, store}, store, crew, monitor);
      while (true) crew.pause(astray_seconds);
    }
    Quiet quiet(monitor);
    Engine engine(store, planned.job.options.resources, quiet,
                  {.crew = &crew, .tasks_run = &tasks_run_});
    try {
      run_job(engine, planned.job);
    } catch (const Handover&) {
      crew.pause(astray_seconds);
    } catch (const Regroup&) {
      throw;
    } catch (const Stopped&) {
      throw;
    } catch (const std::exception& error) {
      if (is_passing(error_code_of(error))) throw;
      sit_out(crew, error);
    }
  }

  /// Unless the crew has just moved on, and deleted what this worker was reading.
  void sit_out(Crew& crew, const std::exception& error) {
    const std::optional<Crew::Offer> offer = crew.current_offer();
    if (!offer) sits_out_ = "";
    if (!offer ||
        (offer->mark != crew.taken && offer->mark != std::exchange(failed_at_, offer->mark)))
      return;
    monitor_.warning(fmt::format("leaving {} to the others: {}", offer->stage, error.what()));
    sits_out_ = offer->mark;
  }

  /// Returns once every set has an outcome. A set is long, and has a store and a lease of its own,
  /// so only a dead worker's is taken over.
  void share_sets(const Collection& collection, const Store& store, Crew& crew, Monitor& monitor) {
    std::vector<std::size_t> open(collection.sets().size());
    std::iota(open.begin(), open.end(), 0);
    const auto [rank, workers] = crew.rank();
    std::rotate(open.begin(), open.begin() + std::ptrdiff_t(open.size() * rank / workers),
                open.end());
    for (Stopwatch waited; !open.empty(); crew.pause(waited.seconds())) {
      const std::map<std::size_t, int> rounds = last_rounds(list_folder(store.crew_folder()));
      std::erase_if(open, [&](std::size_t number) {
        const Collection::Set& set = collection.sets()[number];
        if (collection.has_outcome(set)) return true;
        Claim claim{Crew::first_free_item + number};
        if (const auto held = rounds.find(claim.item); held != rounds.end()) {
          if (!crew.forsaken(store.crew_folder(), {claim.item, held->second}, waited.seconds()))
            return false;
          claim.round = held->second + 1;
        }
        if (!claim.take(store.crew_folder(), crew.roster().own_name())) return false;
        if (!collection.has_outcome(set)) collection.run(set, monitor);
        ++tasks_run_;
        crew.note_work();
        waited = {};
        return true;
      });
    }
  }

  const WorkOptions& work_;
  double idle_seconds_;
  Dispatcher& dispatcher_;
  Monitor& monitor_;
  Stopwatch since_work_;
  std::size_t tasks_run_ = 0;
  std::optional<std::string> sits_out_;  ///< The offer that it takes no part in.
  std::string failed_at_;
};

}  // namespace

void work_until_done(const WorkOptions& work, double idle_seconds, Dispatcher& dispatcher,
                     Monitor& monitor) {
  Member member(work, idle_seconds, dispatcher, monitor);
  const auto take_turns = [&] {
    try {
      while (!member.take_turn()) {
      }
    } catch (const std::exception&) {
      // The store was removed under its hands.
      if (!has_served(work.store)) throw;
    }
  };
  try {
    retrying(is_passing, monitor, take_turns, [&] { return member.tasks_run(); });
  } catch (const Stopped&) {
    throw;
  } catch (const std::exception& error) {
    const bool passing = is_passing(error_code_of(error));
    if (passing && Store::is_store(work.store))
      note_failure(Store::open(work.store), error, {work.log, true});
    throw;
  }
  monitor.note(fmt::format("this worker ran {} tasks", member.tasks_run()));
}

}  // namespace ashlar
