#include "streaming/cluster/slurm.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <set>
#include <sstream>
#include <thread>

#include "src/base/command.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar::slurm {
namespace {

/// Slurm's commands give up by themselves much sooner, unless they are told to wait for a full
/// queue.
constexpr double most_command_seconds = 300;
/// The pauses between tries double from half a second: 3.5 s in all for a question, and a minute
/// for a submission.
constexpr int most_questions = 4, most_submissions = 8;
constexpr double first_pause_seconds = 0.5;

/// What describes our own job would shape a new one. A user's filters would hide jobs from `squeue`
/// and `scancel`. The other `SBATCH_` variables, such as the account, are the user's to set.
bool is_withheld(std::string_view name) {
  if (name.starts_with("SLURM_"))
    return !name.starts_with("SLURM_CONF") && name != "SLURM_CLUSTERS" && name != "SLURM_JWT";
  return name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_") || name == "SBATCH_WAIT" ||
         name == "SBATCH_ARRAY_INX";
}

CommandResult run(const Words& words) {
  return run_command(words, most_command_seconds, is_withheld);
}

void back_off(int tries, const Monitor& monitor = Monitor()) {
  constexpr double step = 0.1;
  for (int i = 0; i < (1 << (tries - 1)) * first_pause_seconds / step; ++i) {
    std::this_thread::sleep_for(std::chrono::duration<double>(step));
    if (monitor.stop_requested()) throw Stopped();
  }
}

bool mentions(const std::string& output, std::initializer_list<std::string_view> phrases) {
  const std::string text = lower_case(output);
  return std::ranges::any_of(
      phrases, [&](std::string_view phrase) { return text.find(phrase) != std::string::npos; });
}

std::string ask(const Words& words) {
  for (int tries = 1;; back_off(tries++)) {
    const CommandResult result = run(words);
    if (result.succeeded || mentions(result.output, {"invalid job id", "already completing"}))
      return result.output;
    if (!result.started || tries == most_questions)
      throw NoAnswer(fmt::format("{} failed: {}", words[0], result.output));
  }
}

bool is_number(const std::string& text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string::npos;
}

/// Of `--parsable`. Warnings may come first.
std::optional<JobId> id_in(const std::string& output) {
  std::optional<JobId> job;
  std::istringstream lines(output);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t end = std::min(line.find(';'), line.size());
    if (is_number(line.substr(0, end)))
      job = {line.substr(0, end), line.substr(std::min(end + 1, line.size()))};
  }
  return job;
}

void list_cluster(const Search& search, const std::string& clusters, bool ended_too,
                  std::vector<Listed>& found) {
  // Not by `--jobs`, which fails for a job that Slurm has forgotten.
  Words words{"squeue", "--noheader", "--all", "--format=%F\t%k\t%j\t%o"};
  if (ended_too) words.emplace_back("--states=all");
  if (!search.user.empty()) words.push_back("--user=" + search.user);
  if (!clusters.empty()) words.push_back("--clusters=" + clusters);
  std::string cluster = clusters;
  std::istringstream lines(ask(words));
  for (std::string line; std::getline(lines, line);) {
    constexpr std::string_view heading = "CLUSTER: ";
    if (line.starts_with(heading)) cluster = line.substr(heading.size());
    Listed listed{{"", cluster}, ""};
    std::istringstream fields(line);
    std::getline(fields >> listed.job.id >> std::ws, listed.comment, '\t');
    const auto is_it = [&](const JobId& job) {
      return job.id == listed.job.id && (job.cluster == clusters || job.cluster == cluster);
    };
    const bool ours = std::ranges::any_of(search.known, is_it) ||
                      std::ranges::any_of(search.tokens, [&](const std::string& token) {
                        return line.find(token) != std::string::npos;
                      });
    if (is_number(listed.job.id) && ours &&
        (ended_too || std::ranges::none_of(found, is_it, &Listed::job)))
      found.push_back(listed);
  }
}

enum class Refusal { too_many, policy, final, unknown };

Refusal judge(const CommandResult& result) {
  if (mentions(result.output, {"job array", "maxarraysize", "maxsubmit", "grpsubmit"}))
    return Refusal::too_many;
  // Slurm has this one sentence for every limit of an account. A line before it may name the limit.
  if (mentions(result.output, {"submit limit"}) &&
      !mentions(result.output, {"error: qos", "error: assoc"}))
    return Refusal::policy;
  const bool final =
      !result.started ||
      mentions(result.output, {"invalid", "unrecognized", "ambiguous", "requires an argument",
                               "not available", "not be satisfied", "denied", "not permitted",
                               "violates", "mutually exclusive", "configuration source"});
  return final ? Refusal::final : Refusal::unknown;
}

/// Nothing if Slurm says that it has none. Until it answers, a second submission could be a twin.
std::optional<JobId> look_for(const Search& search, const std::string& cause, Monitor& monitor) {
  for (int tries = 1;; back_off(tries++, monitor)) {
    try {
      const std::vector<Listed> found = find_jobs(search, true);
      return found.empty() ? std::nullopt : std::optional(found[0].job);
    } catch (const NoAnswer& silence) {
      if (tries < most_questions) continue;
      throw NoAnswer(fmt::format(
          "{}; and {};\n  the job may be queued: see `ashlar status` once Slurm answers", cause,
          silence.what()));
    }
  }
}

}  // namespace

std::vector<Listed> find_jobs(const Search& search, bool ended_too) {
  std::set<std::string> clusters;
  for (const JobId& job : search.known) clusters.insert(job.cluster);
  if (search.tokens.size() > search.known.size()) clusters.insert(search.clusters);
  std::vector<Listed> found;
  for (const std::string& some : clusters) list_cluster(search, some, ended_too, found);
  return found;
}

JobId queue_array(Array array, Monitor& monitor) {
  const auto sbatch = [&](std::size_t workers, const char* flag) {
    Words words{"sbatch"};
    words.insert(words.end(), array.options.begin(), array.options.end());
    words.insert(words.end(), {fmt::format("--array=0-{}", workers - 1), flag});
    words.insert(words.end(), array.command.begin(), array.command.end());
    return run(words);
  };
  for (int tries = 1;;) {
    const CommandResult result = sbatch(array.workers, "--parsable");
    if (const std::optional<JobId> job = id_in(result.output); job && result.succeeded) return *job;

    const std::string cause = "sbatch " +
                              (result.succeeded ? "gave no job id: " : std::string("failed: ")) +
                              result.output;
    Refusal refusal = judge(result);
    // Fewer workers help only if one would be let in.
    if (refusal == Refusal::policy)
      refusal = array.workers > 1 && sbatch(1, "--test-only").succeeded ? Refusal::too_many
                                                                        : Refusal::final;
    if (refusal == Refusal::too_many && array.workers > 1) {
      monitor.note(fmt::format("Slurm does not allow {} jobs; asking for {}", array.workers,
                               array.workers / 2));
      array.workers /= 2;
      continue;
    }
    // The user's other jobs may end soon, and make room under a submit limit.
    const bool hopeless =
        result.succeeded || refusal == Refusal::final ||
        (refusal == Refusal::too_many && !mentions(result.output, {"maxsubmit", "grpsubmit"}));
    if (!hopeless && tries < most_submissions) {
      monitor.warning(cause + "; trying again");
      back_off(tries, monitor);
    }
    if (refusal == Refusal::unknown) {
      if (const std::optional<JobId> job = look_for(array.search, cause, monitor)) return *job;
    }
    if (hopeless || tries++ == most_submissions)
      throw UsageError(cause, "check the --sbatch options, and that this machine can submit jobs");
  }
}

void cancel_jobs(const std::vector<JobId>& jobs, bool only_pending) {
  for (const JobId& job : jobs) {
    Words words{"scancel"};
    if (only_pending) words.emplace_back("--state=PENDING");
    if (!job.cluster.empty()) words.push_back("--clusters=" + job.cluster);
    words.push_back(job.id);
    (void)ask(words);
  }
}

std::string option_name(const std::string& word) {
  return word.starts_with("--") ? word.substr(0, word.find_first_of("= ")) : word.substr(0, 2);
}

std::string clusters_named(const Words& options) {
  std::string clusters;
  for (const char* variable : {"SLURM_CLUSTERS", "SBATCH_CLUSTERS"}) {
    if (const char* value = std::getenv(variable)) clusters = value;
  }
  for (std::size_t i = 0; i < options.size(); ++i) {
    const std::string name = option_name(options[i]);
    if (name != "-M" && name != "--cluster" && name != "--clusters") continue;
    const std::size_t value = options[i].find_first_not_of("= ", name.size());
    clusters = value != std::string::npos ? options[i].substr(value)
               : i + 1 < options.size()   ? options[i + 1]
                                          : "";
  }
  return clusters;
}

}  // namespace ashlar::slurm
