// A job on Slurm is one array, whose members stay until the output is written.
#pragma once

#include <filesystem>
#include <future>
#include <string>
#include <vector>

#include "streaming/cluster/member.hpp"
#include "streaming/cluster/slurm.hpp"

namespace ashlar {

struct SlurmOptions {
  int workers = 4;                       ///< The members of the array.
  std::vector<std::string> sbatch = {};  ///< Given to every job, after Ashlar's own options.
  std::filesystem::path program = {};    ///< The `ashlar` that the jobs run.
  double idle_seconds = usual_idle_seconds;
};

/// Queues the workers for what is missing. \return the array's id; none if nothing was missing
/// \throws UsageError if sbatch refuses, or the store has, or may have, jobs in the queue
std::vector<std::string> submit(const ReconstructOptions& options, const SlurmOptions& slurm,
                                Monitor& monitor);

/// What a job does that an earlier release queued to go on after one of its rounds.
void submit_next_round(const WorkOptions& work, Monitor& monitor);

/// What finds the store's jobs.
[[nodiscard]] slurm::Search slurm_jobs_of(const Store& store);
/// \throws UsageError if Slurm has jobs for the store, or cannot say and they are not known to be
/// over
void require_no_slurm_jobs(const Store& store);

/// For a member of such an array.
class SlurmDispatcher : public Dispatcher {
 public:
  explicit SlurmDispatcher(Monitor& monitor) : monitor_(monitor) {}
  ~SlurmDispatcher() override;
  void take_lead(const Store& store) override;
  void recall(const Store& store, std::size_t workers) override;
  void dismiss_waiting() override;

 private:
  void finish_recall();

  Monitor& monitor_;
  std::vector<slurm::JobId> jobs_;
  struct Flag : Monitor {
    [[nodiscard]] bool stop_requested() const override { return raised; }
    std::atomic<bool> raised = false;
  } over_;
  std::future<slurm::JobId> recalling_;
};

}  // namespace ashlar
