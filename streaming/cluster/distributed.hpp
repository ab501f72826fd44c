// A run spread over many processes in rounds, by any scheduler, through the store alone:
// `plan_job`, and then `work_on_share` for every share of each stage that `advance_job` gives. For
// workers that stay instead, see member.hpp.
#pragma once

#include <filesystem>
#include <optional>

#include "streaming/engine/engine.hpp"
#include "streaming/model/options.hpp"

namespace ashlar {

/// A collection is shared out set by set, as one stage of this name.
inline constexpr const char* sets_stage = "sets";

/// Notes the job in its store, and forgets earlier failures. \return the store's absolute path
std::filesystem::path plan_job(const ReconstructOptions& options, Monitor& monitor);

struct WorkOptions {
  std::filesystem::path store;
  Resources resources = {};        ///< What is 0 comes from the job, or else from the allocation.
  std::filesystem::path log = {};  ///< Noted with a failure.
};

/// Seals what the workers finished, and runs on until a stage is worth sharing out.
/// \param run_small whether to run, here, the stages that have no more tasks than there are threads
/// \return that stage, or nothing once the outputs are written
/// \throws Error if a worker has failed
std::optional<OpenStage> advance_job(const WorkOptions& work, bool run_small, Monitor& monitor);

/// Runs the missing tasks of one share. It may be repeated, and does nothing if the stage is done.
void work_on_share(const WorkOptions& work, const Role::Share& share, Monitor& monitor);

}  // namespace ashlar
