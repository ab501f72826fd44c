// A job on Slurm is a chain of rounds, since a stage's size is known only once the one before has
// run. A round is an array of workers for one stage, and one job that waits for them to end, in
// whatever way; that job advances to the next stage and submits its round.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "streaming/cluster/distributed.hpp"

namespace ashlar {

struct SlurmOptions {
  int workers = 4;                       ///< The most in one array.
  std::vector<std::string> sbatch = {};  ///< Given to every job, after Ashlar's own options.
  std::filesystem::path program = {};    ///< The `ashlar` that the jobs run.
};

/// Submits the first round of what is missing. \return its job ids; none if nothing was missing
/// \throws UsageError if sbatch refuses, or the store already has jobs in the queue
std::vector<std::string> submit(const ReconstructOptions& options, const SlurmOptions& slurm,
                                Monitor& monitor);

/// What the last job of a round does.
void submit_next_round(const WorkOptions& work, Monitor& monitor);

/// Those of the store's jobs that Slurm has not finished.
[[nodiscard]] std::vector<std::string> queued_slurm_jobs(const Store& store);

}  // namespace ashlar
