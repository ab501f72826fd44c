#include "streaming/cluster/submit.hpp"

#include <fmt/core.h>

#include <boost/algorithm/string/join.hpp>
#include <cstdlib>
#include <set>
#include <sstream>

#include "streaming/cluster/command.hpp"
#include "streaming/cluster/job_script.hpp"
#include "streaming/run/job.hpp"
#include "streaming/run/store_notes.hpp"
#include "streaming/run/validate.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

/// A stage is given up after this many rounds in a row that committed nothing.
constexpr int most_idle_rounds = 2;

fs::path script_path(const Store& store) { return store.logs_folder() / "ashlar-job.sh"; }

/// The sbatch options of every job.
Words common_options(const Resources& resources, const SlurmOptions& slurm) {
  Words words{"--requeue", "--signal=B:USR1@30", "--output=/dev/null"};
  const auto given = [&](std::string_view prefix) {
    return std::any_of(slurm.sbatch.begin(), slurm.sbatch.end(),
                       [&](const std::string& word) { return word.starts_with(prefix); });
  };
  if (resources.threads > 0) words.push_back(fmt::format("--cpus-per-task={}", resources.threads));
  // sbatch refuses --mem together with --mem-per-cpu. The margin is for the page cache.
  if (resources.memory_bytes > 0 && !given("--mem")) {
    words.push_back(fmt::format("--mem={}M", resources.memory_bytes / mebibyte * 5 / 4));
  }
  words.insert(words.end(), slurm.sbatch.begin(), slurm.sbatch.end());
  return words;
}

/// \return the job's id
std::string sbatch(const Store& store, const Json& note, const std::string& name,
                   const Words& options, const Words& work) {
  Words words{"sbatch", "--job-name=ashlar-" + name};
  for (const Json& word : note.at("sbatch")) words.push_back(path_from_json(word));
  words.insert(words.end(), options.begin(), options.end());
  words.insert(words.end(), {"--parsable", script_path(store), store.logs_folder(),
                             path_from_json(note.at("program")), "work", store.path()});
  words.insert(words.end(), work.begin(), work.end());
  const CommandResult result = run_slurm_command(words);
  // The id is the last line, before any `;cluster`; warnings may come first.
  std::string id;
  std::istringstream lines(result.output);
  for (std::string line; std::getline(lines, line);) {
    line = line.substr(0, line.find(';'));
    if (!line.empty() && line.find_first_not_of("0123456789") == std::string::npos) id = line;
  }
  if (!result.succeeded || id.empty()) {
    throw UsageError(fmt::format("sbatch failed: {}",
                                 result.output.substr(0, result.output.find_last_not_of('\n') + 1)),
                     "check the --sbatch options, and that this machine can submit jobs");
  }
  return id;
}

/// Grows whenever a round gets anything done, a checkpoint in the middle of a task included.
std::size_t work_done(const Store& store, const OpenStage& stage) {
  return stage.tasks - stage.missing +
         (stage.id == sets_stage ? 0 : store.stage(stage.id).shards().size());
}

Words submit_round(const Store& store, Json note, const OpenStage& stage, Monitor& monitor) {
  const std::size_t done = work_done(store, stage);
  const int idle = note.value("stage", "") == stage.id && note.value("done", std::size_t{0}) == done
                       ? note.value("idle", 0) + 1
                       : 0;
  if (idle >= most_idle_rounds) {
    throw std::runtime_error(fmt::format(
        "the workers of stage {} ended {} times without finishing a task;\n  see their logs, "
        "{}/ashlar-{}_*.log, and give them more time or memory",
        stage.id, idle, store.logs_folder().string(), note.at("jobs").at(0).get<std::string>()));
  }
  const std::size_t workers = std::min(note.at("workers").get<std::size_t>(), stage.tasks);
  const std::string name = stage.id.substr(0, stage.id.rfind('-'));
  Words jobs{
      sbatch(store, note, name, {fmt::format("--array=0-{}", workers - 1)}, {"--stage", stage.id})};
  try {
    // After any end, not only success: a job behind a failed one would else stay pending for ever.
    jobs.push_back(sbatch(store, note, "advance", {"--dependency=afterany:" + jobs[0]},
                          {"--advance", "--slurm"}));
  } catch (const UsageError&) {
    (void)run_slurm_command({"scancel", jobs[0]});
    throw;
  }
  note.update({{"stage", stage.id}, {"done", done}, {"idle", idle}, {"jobs", jobs}});
  store.write_note("slurm", to_text(note));
  monitor.note(fmt::format("stage {}: {} tasks for {} workers, as job {}", name, stage.missing,
                           workers, jobs[0]));
  return jobs;
}

}  // namespace

Words submit(const ReconstructOptions& options, const SlurmOptions& slurm, Monitor& monitor) {
  validate(options);
  if (Store::is_store(store_path(options))) {
    const Words queued = queued_slurm_jobs(Store::open(store_path(options)));
    if (!queued.empty()) {
      throw UsageError(
          fmt::format("{}: Slurm is still running this store's job", store_path(options).string()),
          fmt::format("wait for it, or first run: scancel {}", boost::join(queued, " ")));
    }
  }
  const Store store = Store::open(plan_job(options, monitor));
  const std::optional<OpenStage> stage = advance_job({store.path()}, false, monitor);
  if (!stage) return {};
  Json note{{"workers", slurm.workers},
            {"program", path_to_json(slurm.program)},
            {"sbatch", Json::array()}};
  for (const std::string& word : common_options(options.resources, slurm))
    note["sbatch"].push_back(path_to_json(word));
  Words jobs;
  noting_failure(store, {}, [&] {
    create_folder(store.logs_folder());
    write_text_file(script_path(store), job_script);
    jobs = submit_round(store, note, *stage, monitor);
  });
  return jobs;
}

void submit_next_round(const WorkOptions& work, Monitor& monitor) {
  const Store store = Store::open(fs::absolute(work.store));
  // Restarted after it had submitted the next round, this job would start a second chain.
  const char* own = std::getenv("SLURM_JOB_ID");
  const Words queued = queued_slurm_jobs(store);
  if (own != nullptr && !queued.empty() && queued.back() != own &&
      std::atoll(queued.back().c_str()) > std::atoll(own))
    return;

  const std::optional<OpenStage> stage = advance_job(work, true, monitor);
  if (!stage) return;
  noting_failure(store, work.log,
                 [&] { submit_round(store, read_json_note(store, "slurm"), *stage, monitor); });
}

Words queued_slurm_jobs(const Store& store) {
  const Words jobs = read_json_note(store, "slurm").value("jobs", Words{});
  if (jobs.empty()) return {};
  // It fails for jobs that Slurm has forgotten, and where there is no Slurm: neither has any
  // queued.
  const CommandResult result = run_slurm_command(
      {"squeue", "--noheader", "--format=%F %j", fmt::format("--jobs={}", boost::join(jobs, ","))});
  std::set<std::string> listed;
  std::istringstream lines(result.succeeded ? result.output : "");
  for (std::string line; std::getline(lines, line);) listed.insert(line.substr(0, line.find(' ')));
  Words queued;
  std::copy_if(jobs.begin(), jobs.end(), std::back_inserter(queued),
               [&](const std::string& job) { return listed.contains(job); });
  return queued;
}

}  // namespace ashlar
