#include "streaming/cluster/submit.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <random>

#include "streaming/cluster/job_script.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/upkeep/outcome.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using slurm::Words;

/// The sbatch options of every job.
Words common_options(const Resources& resources, const SlurmOptions& slurm) {
  Words words{"--requeue", "--signal=B:USR1@30", "--output=/dev/null"};
  if (resources.threads > 0) words.push_back(fmt::format("--cpus-per-task={}", resources.threads));
  const bool memory_given = std::ranges::any_of(slurm.sbatch, [](const std::string& word) {
    return slurm::option_name(word) == "--mem" || word.starts_with("--mem-per-");
  });
  // sbatch refuses --mem together with --mem-per-cpu. The margin is for the page cache.
  if (resources.memory_bytes > 0 && !memory_given)
    words.push_back(fmt::format("--mem={}M", resources.memory_bytes / mebibyte * 5 / 4));
  // These would hide the job's id.
  std::ranges::copy_if(slurm.sbatch, std::back_inserter(words),
                       [](const std::string& word) { return word != "--quiet" && word != "-Q"; });
  return words;
}

/// Notes the array before it is sent, so that it can be found whatever happens next.
slurm::JobId queue_workers(const Store& store, Json note, std::size_t workers, Monitor& monitor) {
  std::random_device random;
  const std::string token = fmt::format("ashlar-{:08x}{:04x}", random(), random() % 0x10000);
  const fs::path script = store.logs_folder() / (token + ".sh");
  slurm::Array array{
      workers,
      {"--job-name=" + token},
      {script, store.logs_folder(), path_from_json(note.at("program")), "work", store.path(),
       "--slurm", fmt::format("--idle={}", note.value("idle_seconds", usual_idle_seconds))},
      {}};
  if (note.value("verbose", false)) array.command.emplace_back("--verbose");
  for (const Json& word : note.at("sbatch")) array.options.push_back(path_from_json(word));
  array.search = {{}, {token}, slurm::clusters_named(array.options), std::to_string(::getuid())};
  note["tokens"].push_back(token);
  note.update({{"sent_to", array.search.clusters}, {"user", array.search.user}});
  // Not its parents: a worker that outlives the store must not make it anew.
  fs::create_directory(store.logs_folder());
  write_text_file(script, job_script);
  store.write_note("slurm", to_text(note));

  slurm::JobId job;
  try {
    job = slurm::queue_array(array, monitor);
  } catch (const UsageError&) {
    note["tokens"].erase(note["tokens"].size() - 1);
    store.write_note("slurm", to_text(note));
    throw;
  }
  note["jobs"].push_back(job.id);
  note["clusters"][job.id] = job.cluster;
  try {
    if (Store::is_store(store.path())) store.write_note("slurm", to_text(note));
  } catch (const IoError&) {
    // The token still finds it.
  }
  return job;
}

/// A member that starts after any of these ends at once.
bool has_ended(const Store& store) {
  return store.read_note("done") || store.read_note(cancelled_note) ||
         std::ranges::any_of(noted_failures(store),
                             [](const Json& note) { return !note.value("passing", false); });
}

}  // namespace

Words submit(const ReconstructOptions& options, const SlurmOptions& slurm, Monitor& monitor) {
  validate(options);
  if (Store::is_store(store_path(options))) require_no_slurm_jobs(Store::open(store_path(options)));
  const Store store = Store::open(plan_job(options, monitor));
  const std::optional<OpenStage> stage = advance_job({store.path()}, false, monitor);
  if (!stage) return {};
  Json note{{"workers", slurm.workers},
            {"program", path_to_json(slurm.program)},
            {"idle_seconds", slurm.idle_seconds},
            {"verbose", options.verbose},
            {"sbatch", Json::array()}};
  for (const std::string& word : common_options(options.resources, slurm))
    note["sbatch"].push_back(path_to_json(word));
  const std::size_t workers = stage->id == sets_stage
                                  ? std::min<std::size_t>(slurm.workers, stage->missing)
                                  : slurm.workers;
  try {
    return {queue_workers(store, note, workers, monitor).id};
  } catch (const UsageError& refusal) {
    note_failure(store, refusal, {});
    throw;
  }
}

void submit_next_round(const WorkOptions& work, Monitor& monitor) {
  const Store store = Store::open(fs::absolute(work.store));
  const Json note = read_json_note(store, "slurm");
  // Restarted after it had queued the workers, this job would queue them again.
  if (note.contains("tokens") && !slurm::find_jobs(slurm_jobs_of(store)).empty()) return;
  if (!advance_job(work, true, monitor)) return;
  noting_failure(store, {work.log}, [&] {
    if (!note.contains("program"))
      throw UsageError("this job was not submitted to Slurm", "leave out --slurm");
    queue_workers(store, note, note.at("workers"), monitor);
  });
}

slurm::Search slurm_jobs_of(const Store& store) {
  const Json note = read_json_note(store, "slurm");
  slurm::Search search{
      {}, note.value("tokens", Words{}), note.value("sent_to", ""), note.value("user", "")};
  for (const std::string& id : note.value("jobs", Words{}))
    search.known.push_back({id, note.value("clusters", Json::object()).value(id, "")});
  return search;
}

void require_no_slurm_jobs(const Store& store) {
  const std::string path = store.path().string();
  try {
    if (slurm::find_jobs(slurm_jobs_of(store)).empty()) return;
  } catch (const slurm::NoAnswer& silence) {
    if (has_ended(store)) return;
    throw UsageError(
        fmt::format("{}: Slurm may still have jobs for this store, but {}", path, silence.what()),
        fmt::format("try again once it answers, or first run: ashlar cancel {}", path));
  }
  throw UsageError(fmt::format("{}: Slurm is still running this store's job", path),
                   fmt::format("wait for it, or first run: ashlar cancel {}", path));
}

SlurmDispatcher::~SlurmDispatcher() { over_.raised = true; }

void SlurmDispatcher::take_lead(const Store& store) {
  jobs_ = slurm_jobs_of(store).known;
  // A worker can start before `submit` has heard the id.
  if (const char* own = std::getenv("SLURM_ARRAY_JOB_ID"); own != nullptr && jobs_.empty())
    jobs_.push_back({own, ""});
}

void SlurmDispatcher::finish_recall() {
  try {
    if (recalling_.valid()) jobs_.push_back(recalling_.get());
  } catch (const Stopped&) {
    // The job ended first.
  } catch (const std::exception& error) {
    monitor_.warning(
        fmt::format("the workers that left could not be queued again: {}", error.what()));
  }
}

void SlurmDispatcher::recall(const Store& store, std::size_t workers) {
  finish_recall();
  monitor_.note(fmt::format("there is work again for {} that left; queuing as many", workers));
  recalling_ = std::async(std::launch::async, [this, store, workers] {
    return queue_workers(store, read_json_note(store, "slurm"), workers, over_);
  });
}

void SlurmDispatcher::dismiss_waiting() {
  over_.raised = true;
  finish_recall();
  try {
    slurm::cancel_jobs(jobs_, true);
  } catch (const slurm::NoAnswer& silence) {
    monitor_.warning(fmt::format("{}; workers that are still queued will end as soon as they start",
                                 silence.what()));
  }
}

}  // namespace ashlar
