#include "streaming/cluster/job_note.hpp"

#include "streaming/options/settings.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {

namespace fs = std::filesystem;

void write_job_note(const Store& store, const PlannedJob& planned) {
  const ReconstructOptions& options = planned.job.options;
  // Workers start in other folders.
  const auto absolute = [](const fs::path& path) {
    return path_to_json(path.empty() ? path : fs::absolute(path));
  };
  Json sets = Json::array();
  for (const Collection::Set& set : planned.sets)
    sets.push_back({{"name", path_to_json(set.name)}, {"input", path_to_json(set.input)}});
  store.write_note(
      "job", to_text({{"output", absolute(options.output)},
                      {"store", absolute(reads_store(options) && !options.each ? store.path()
                                                                               : options.store)},
                      {"report", absolute(options.report)},
                      {"poses", absolute(options.poses)},
                      {"timings", absolute(options.timings)},
                      {"settings", settings_to_json(options)},
                      {"threads", options.resources.threads},
                      {"memory_bytes", options.resources.memory_bytes},
                      {"skipped", planned.job.skipped},
                      {"scans", scans_to_json(planned.job.scans)},
                      {"sets", sets}}));
}

PlannedJob read_job_note(const Store& store, Resources own) {
  const Json note = read_json_note(store, "job");
  try {
    PlannedJob planned;
    planned.job.scans = scans_from_json(note.at("scans"));
    note.at("skipped").get_to(planned.job.skipped);
    ReconstructOptions& options = planned.job.options;
    options.output = path_from_json(note.at("output"));
    options.store = path_from_json(note.at("store"));
    options.report = path_from_json(note.at("report"));
    options.timings = path_from_json(note.value("timings", Json("")));
    options.poses = path_from_json(note.value("poses", Json("")));
    settings_from_json(note.at("settings"), options);
    options.resources = own;
    options.each = !note.at("sets").empty();
    if (own.threads == 0) options.resources.threads = note.at("threads");
    if (own.memory_bytes == 0) options.resources.memory_bytes = note.at("memory_bytes");
    for (const Json& set : note.at("sets"))
      planned.sets.push_back({path_from_json(set.at("name")), path_from_json(set.at("input"))});
    return planned;
  } catch (const Json::exception&) {
    throw InputError(store.path(), "the store holds no job",
                     "run `ashlar submit` first, with --plan-only for a scheduler of your own");
  }
}

}  // namespace ashlar
