// Slurm's commands, made to mean what they say: a timeout is not a refusal, and silence is not
// "no".
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "src/base/error.hpp"
#include "streaming/engine/monitor.hpp"

namespace ashlar::slurm {

using Words = std::vector<std::string>;

/// Slurm cannot be reached from here.
class NoAnswer : public Error {
 public:
  explicit NoAnswer(const std::string& message) : Error(ExitStatus::io_failure, message) {}
};

struct JobId {
  std::string id;       ///< Of the whole array.
  std::string cluster;  ///< Empty for the one that commands go to by default.
};

/// What tells the jobs of one store from all others.
struct Search {
  std::vector<JobId> known;
  /// In the names or scripts of the jobs whose ids may never have been heard.
  Words tokens;
  std::string clusters;  ///< Where those were sent.
  std::string user;      ///< Who sent them, if that is known.
};

struct Listed {
  JobId job;
  std::string comment;
};

/// Those that Slurm has not finished, each array once. \throws NoAnswer
/// \param ended_too whether to list also what has ended in the last minutes, task by task
[[nodiscard]] std::vector<Listed> find_jobs(const Search& search, bool ended_too = false);

struct Array {
  std::size_t workers = 1;
  Words options;
  Words command;  ///< The script, which has the token in its name, and its arguments.
  Search search;  ///< Finds this array alone.
};

/// Outlasts a controller that is busy for a minute, and asks for fewer if a limit forbids so many.
/// \throws UsageError if Slurm refuses; NoAnswer, and the array may then be queued all the same
[[nodiscard]] JobId queue_array(Array array, Monitor& monitor);

/// \throws NoAnswer
void cancel_jobs(const std::vector<JobId>& jobs, bool only_pending);

/// The name of an option of `sbatch`, without its value.
[[nodiscard]] std::string option_name(const std::string& word);
/// Where those options, or else the environment, send a job; empty for the default.
[[nodiscard]] std::string clusters_named(const Words& options);

}  // namespace ashlar::slurm
