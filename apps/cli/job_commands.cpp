// The commands that run, spread or look after a job.
#include <fmt/core.h>

#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "streaming/cluster/maintenance.hpp"
#include "streaming/collection/collection.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/run/jobs.hpp"

namespace ashlar::cli {
namespace {

Json describe_run(const ReconstructOptions& options) {
  const Estimate estimate = estimate_reconstruction(options);
  const auto whole = [](double value) { return std::uint64_t(std::min(value, 1e19)); };
  return {{"points", whole(estimate.points)},
          {"vertices", whole(estimate.vertices)},
          {"bricks", whole(estimate.bricks)},
          {"tasks", whole(estimate.tasks)},
          {"least_memory_bytes", whole(estimate.least_memory_bytes)},
          {"store_disk_bytes", whole(estimate.store_bytes)},
          {"output_disk_bytes", whole(estimate.output_bytes)},
          {"free_disk_bytes", whole(free_bytes(store_path(options)))}};
}

void dry_run(const Arguments& arguments, Console& console) {
  const ReconstructOptions& options = arguments.job;
  validate(options);
  console.note(describe_resources(options.resources));
  if (!options.each) {
    print_result(describe_run(options), arguments.json);
    return require_room(options, estimate_reconstruction(options), console);
  }
  Json sets;
  for (const Collection::Set& set : Collection::find_sets(options)) {
    const ReconstructOptions of_set = Collection::options_of(options, set);
    try {
      // A folder that the run has yet to make has nothing in the way of a set's output.
      if (std::filesystem::exists(options.output)) {
        validate(of_set);
      } else {
        validate_inputs(of_set);
      }
      sets[set.name] = describe_run(of_set);
    } catch (const InputError& error) {
      sets[set.name] = {{"error", error.what()}};
    }
  }
  print_result(sets, arguments.json);
}

void stay_at_work(const Arguments& arguments, const WorkOptions& work, Console& console) {
  Dispatcher nobody;
  SlurmDispatcher slurm(console);
  try {
    work_until_done(work, arguments.slurm.idle_seconds, arguments.on_slurm ? slurm : nobody,
                    console);
  } catch (const std::exception& error) {
    // Status 75 has the job requeued, perhaps to a node whose file system works.
    constexpr int most_faults = 2;
    // The job's script counts them. One that does not has only Slurm's count of all restarts.
    const char* faults = std::getenv("ASHLAR_FAULTS");
    if (faults == nullptr) faults = std::getenv("SLURM_RESTART_COUNT");
    if (arguments.on_slurm && is_passing(error_code_of(error)) &&
        (faults == nullptr || std::atoi(faults) < most_faults))
      throw Error(ExitStatus::stopped, error.what());
    throw;
  }
}

void print_status(const Json& status) {
  print(fmt::format("{}; {} on disk\n", status["state"].get<std::string>(),
                    format_bytes(status["bytes"])));
  if (status.contains("sets")) print(fmt::format("sets: {}\n", status["sets"].dump()));
  std::size_t finished = 0;
  for (const Json& stage : status["stages"])
    finished += int(stage["state"] == "done" || stage["state"] == "dropped");
  if (finished > 0) print(fmt::format("{} stages finished\n", finished));
  for (const Json& stage : status["stages"]) {
    if (stage["state"] != "open" && stage["state"] != "damaged") continue;
    print(fmt::format("stage {}: {}, {}/{} tasks\n", stage.value("id", ""),
                      stage.value("state", ""), stage["done"].dump(), stage["tasks"].dump()));
  }
  for (const Json& process : status["processes"])
    print(fmt::format("process {} on {}\n", process["pid"].dump(), process.value("host", "")));
  for (const Json& job : status["slurm_jobs"])
    print(fmt::format("Slurm job {}\n", job.get<std::string>()));
  for (const char* key : {"slurm_error", "store_error"}) {
    if (status[key].is_string()) print(status[key].get<std::string>() + "\n");
  }
  for (const Json& damage : status["damage"]) {
    print(fmt::format("damaged: {}/{}: {}\n", damage.value("stage", ""), damage.value("file", ""),
                      damage.value("cause", "")));
  }
  for (const Json& failure : status["failures"]) {
    const std::string host = failure.value("host", "");
    print(fmt::format("failed{}{}: {}\n", host.empty() ? "" : " on ", host,
                      failure.value("message", "")));
    if (failure.value("log", Json()).is_string())
      print(fmt::format("  log: {}\n", failure.value("log", "")));
  }
}

}  // namespace

void run_reconstruct(const Arguments& arguments, Console& console) {
  if (arguments.dry_run) return dry_run(arguments, console);
  if (arguments.job.each) {
    const CollectionSummary summary = reconstruct_each(arguments.job, console);
    console.clear_bar();
    return print(fmt::format(
        "{}: {} sets done{}\n", summary.table.string(), summary.done,
        summary.partial == 0 ? "" : fmt::format(", and {} with files left out", summary.partial)));
  }
  const Report report = reconstruct(arguments.job, console);
  console.clear_bar();
  print(fmt::format("{}: {}\n", arguments.job.output.string(), report_summary(report)));
}

void run_submit(const Arguments& arguments, Console& console) {
  if (arguments.dry_run) return dry_run(arguments, console);
  if (arguments.plan_only) return print(plan_job(arguments.job, console).string() + "\n");
  SlurmOptions slurm = arguments.slurm;
  slurm.program = std::filesystem::read_symlink("/proc/self/exe");
  const std::vector<std::string> jobs = submit(arguments.job, slurm, console);
  console.note(jobs.empty() ? "nothing was left to submit"
                            : fmt::format("follow it with: ashlar status {}",
                                          store_path(arguments.job).string()));
  for (const std::string& job : jobs) print(job + "\n");
}

void run_work(const Arguments& arguments, Console& console) {
  const WorkOptions work{arguments.job.store, arguments.job.resources, arguments.log};
  if (arguments.advance && arguments.on_slurm) return submit_next_round(work, console);
  if (!arguments.advance && !arguments.has_stage) return stay_at_work(arguments, work, console);
  if (!arguments.advance) return work_on_share(work, arguments.share, console);
  const std::optional<OpenStage> stage = advance_job(work, true, console);
  console.clear_bar();
  if (stage) print(fmt::format("{} {}\n", stage->id, stage->tasks));
}

void run_ingest(const Arguments& arguments, Console& console) {
  const ReconstructOptions& job = arguments.job;
  const std::uint64_t points = ingest(
      {job.inputs, job.store, job.resources, job.reading, job.skip_bad, job.exporting.attributes},
      console);
  console.clear_bar();
  print(fmt::format("{}: {} points\n", job.store.string(), points));
}

void run_export(const Arguments& arguments, Console& console) {
  if (arguments.points) {
    const NormalsReport normals = export_oriented_points(arguments.job.store, arguments.job.output,
                                                         arguments.job.resources, console);
    console.clear_bar();
    return print(fmt::format("{}: normals oriented by {}; {} estimated, {} reversed\n",
                             arguments.job.output.string(), normals.oriented_by, normals.missing,
                             normals.reversed));
  }
  const Report report =
      export_mesh(arguments.job.store, arguments.job.output, arguments.job.resources, console,
                  arguments.job.exporting, arguments.job.report, arguments.job.products);
  console.clear_bar();
  print(fmt::format("{}: {}\n", arguments.job.output.string(), report_summary(report)));
}

void run_status(const Arguments& arguments, Console& /*console*/) {
  const Json status = store_status(arguments.job.store);
  if (arguments.json) return print_result(status, true);
  print_status(status);
}

void run_cancel(const Arguments& arguments, Console& console) {
  print(cancel_job(arguments.job.store, console) + "\n");
}

void run_verify(const Arguments& arguments, Console& console) {
  const Verification result = verify_store(arguments.job.store, console);
  console.clear_bar();
  for (const std::string& line : result.damage) print(line + "\n");
  if (result.damage.empty()) return print(fmt::format("all {} shards are sound\n", result.shards));
  throw IoError(arguments.job.store,
                fmt::format("{} of {} shards are damaged", result.damage.size(), result.shards),
                "run the reconstruction again to rebuild them");
}

void run_clean(const Arguments& arguments, Console& console) {
  print(fmt::format("freed {}\n", format_bytes(double(clean_store(arguments.job.store, console)))));
}

}  // namespace ashlar::cli
