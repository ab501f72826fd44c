#include "streaming/collection/collection.hpp"

#include <fmt/core.h>

#include <set>

#include "src/base/stopwatch.hpp"
#include "src/io/read/stream/byte_source.hpp"
#include "streaming/options/settings.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/run/job.hpp"
#include "streaming/run/jobs.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/outcome.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// A set whose worker died this often without a word is given up, so that the others get their
/// turn.
constexpr int most_attempts = 3;

std::string note_name(const Collection::Set& set) {
  return "set-" + Fingerprint::of(set.name).hex();
}

/// One cell of the table. Line ends cannot break the row, nor can a spreadsheet take it for a
/// formula.
std::string cell(const Json& value) {
  if (!value.is_string()) return value.is_null() ? "" : value.dump();
  std::string text;
  for (const char c : value.get<std::string>()) {
    const bool blank = static_cast<unsigned char>(c) <= ' ';
    if (!blank || (!text.empty() && text.back() != ' ')) text += blank ? ' ' : c;
  }
  return text.find_first_of("=+-@\"") == 0 ? fmt::format("'{}", text) : text;
}

/// Of a mesh, or of all the tiles in a folder.
std::uintmax_t size_of_output(const fs::path& output) {
  std::error_code gone;
  if (!fs::is_directory(output, gone)) return fs::file_size(output, gone);
  std::uintmax_t bytes = 0;
  for (const fs::path& file : list_folder(output)) bytes += fs::file_size(file, gone);
  return bytes;
}

}  // namespace

std::vector<Collection::Set> Collection::find_sets(const ReconstructOptions& options) {
  std::vector<fs::path> inputs = options.inputs;
  std::error_code ignored;
  if (inputs.size() == 1 && fs::is_directory(inputs[0], ignored) && !Store::is_store(inputs[0])) {
    if (fs::equivalent(inputs[0], options.output, ignored)) {
      throw UsageError("the meshes would be taken for scans on the next run",
                       "give -o another folder");
    }
    inputs = list_scan_sets(inputs[0]);
    std::erase_if(inputs, [&](const fs::path& input) {
      return fs::equivalent(input, options.output, ignored) ||
             fs::equivalent(input, options.store, ignored);
    });
    if (inputs.empty()) {
      throw InputError(options.inputs[0], "the folder holds no scan sets",
                       "name a folder of scans, .conf files or folders");
    }
  }
  std::vector<Set> sets;
  std::set<std::string> taken;
  for (const fs::path& input : inputs) {
    const bool list = input.native().starts_with('@') && !fs::exists(input, ignored);
    const fs::path absolute = fs::absolute(input.native().substr(list ? 1 : 0));
    const fs::path full = (absolute / "").lexically_normal().parent_path();
    const std::string stem =
        fs::is_directory(input, ignored) ? full.filename() : without_compression(full).stem();
    std::string name = stem;
    for (int copy = 2; !taken.insert(name).second; ++copy) name = fmt::format("{}-{}", stem, copy);
    sets.push_back({name, list ? "@" + absolute.native() : absolute.native()});
  }
  return sets;
}

Collection::Collection(ReconstructOptions options, std::vector<Set> sets, Store ledger)
    : options_(std::move(options)), sets_(std::move(sets)), ledger_(std::move(ledger)) {}

ReconstructOptions Collection::options_of(const ReconstructOptions& all, const Set& set) {
  ReconstructOptions options = all;
  options.each = false;
  options.timings.clear();
  options.inputs = {set.input};
  options.output = all.output / (set.name + (all.exporting.tiles.empty() ? ".ply" : ".tiles"));
  options.report = all.output / (set.name + ".json");
  options.store = all.store.empty() || Store::is_store(set.input) ? "" : all.store / set.name;
  return options;
}

ScanSet Collection::scans_of(const Set& set) const {
  std::vector<std::string> skipped;
  return Store::is_store(set.input) ? read_points_note(Store::open(set.input)).scans
                                    : find_scans({&set.input, 1}, options_.reading,
                                                 options_.skip_bad ? &skipped : nullptr);
}

std::string Collection::stamp_of(const ScanSet& scans) const {
  return Fingerprint::of(fingerprint_by_stamps(scans), to_text(settings_to_json(options_))).hex();
}

std::string Collection::outline_of(ScanSet scans) const {
  for (ScanFile& file : scans) file.stamp = {file.stamp.size}, file.trajectory_stamp = {};
  return stamp_of(scans);
}

bool Collection::is_current(const Set& set, const Monitor& monitor) const {
  Json note = read_json_note(ledger_, note_name(set));
  if (note.value("state", "") != "done" ||
      note.value("bytes", std::uintmax_t{0}) != size_of_output(options_of(options_, set).output))
    return false;
  const ScanSet scans = scans_of(set);
  if (note.value("stamp", "") == stamp_of(scans)) return true;
  const auto stop_point = [&] {
    if (monitor.stop_requested()) throw Stopped();
  };
  if (note.value("outline", "") != outline_of(scans) ||
      note.value("content", "") != content_of(scans, stop_point).hex())
    return false;
  note["stamp"] = stamp_of(scans);
  ledger_.write_note(note_name(set), to_text(note));
  return true;
}

void Collection::forget_stale(const Monitor& monitor) const {
  for (const Set& set : sets_) {
    try {
      if (is_current(set, monitor)) continue;
    } catch (const Error& error) {
      if (error.status() == ExitStatus::stopped || is_passing(error_code_of(error))) throw;
    }
    ledger_.remove_note(note_name(set));
  }
}

bool Collection::has_outcome(const Set& set) const {
  return read_json_note(ledger_, note_name(set)).contains("state");
}

void Collection::run(const Set& set, Monitor& monitor) const {
  const std::string name = note_name(set);
  const int attempts = read_json_note(ledger_, name).value("attempts", 0);
  ledger_.write_note(name, to_text({{"attempts", attempts + 1}}));
  monitor.note(fmt::format("set {}: {}", set.name, set.input.string()));
  const ReconstructOptions options = options_of(options_, set);
  Json outcome;
  try {
    if (attempts >= most_attempts) {
      throw std::runtime_error(fmt::format(
          "its worker died {} times;\n  see the logs, and give it more memory", attempts));
    }
    const ScanSet scans = scans_of(set);
    Report report;
    retrying(is_passing, monitor, [&] { report = reconstruct(options, monitor); });
    std::string warnings;
    for (const std::string& warning : report.warnings)
      warnings += (warnings.empty() ? "" : "; ") + warning;
    outcome = {{"state", "done"},
               {"stamp", stamp_of(scans)},
               {"outline", outline_of(scans)},
               {"content", report.content},
               {"bytes", size_of_output(options.output)},
               {"points", report.points},
               {"voxel", report.voxel},
               {"faces", report.mesh.faces},
               {"components", report.mesh.components},
               {"genus", or_null(report.mesh.genus)},
               {"fit_median", report.mesh.fit.median},
               {"fit_p99", report.mesh.fit.p99},
               {"seconds", std::round(report.seconds * 10) / 10},
               {"message", warnings}};
  } catch (const Stopped&) {
    ledger_.remove_note(name);
    throw;
  } catch (const std::exception& error) {
    monitor.warning(fmt::format("set {} failed: {}", set.name, error.what()));
    outcome = {{"state", "failed"}, {"status", exit_status_of(error)}, {"message", error.what()}};
  }
  ledger_.write_note(name, to_text(outcome));
}

CollectionSummary Collection::write_summary() const {
  static constexpr std::array columns{"state",   "input",      "points", "voxel",
                                      "faces",   "components", "genus",  "fit_median",
                                      "fit_p99", "seconds",    "message"};
  CollectionSummary summary{options_.output / "summary.tsv", 0, {}, 0};
  std::string table = "set";
  for (const char* column : columns) table += fmt::format("\t{}", column);
  for (const Set& set : sets_) {
    Json row = read_json_note(ledger_, note_name(set));
    row["input"] = set.input.string();
    row["state"] = row.value("state", "waiting");
    table += fmt::format("\n{}", cell(set.name));
    for (const char* column : columns) table += fmt::format("\t{}", cell(row[column]));
    summary.done += int(row["state"] == "done");
    if (row["state"] != "failed") continue;
    if (summary.failed.empty()) summary.status = row.value("status", 1);
    summary.failed.push_back(set.name);
  }
  write_text_file(summary.table, table + "\n");
  return summary;
}

CollectionSummary reconstruct_each(const ReconstructOptions& options, Monitor& monitor) {
  validate(options);
  std::vector<Collection::Set> sets = Collection::find_sets(options);
  const Lease lease(options.output / collection_store_name, Lease::Kind::creating, monitor);
  const Collection collection(options, std::move(sets), lease.store());
  clear_outcome(lease.store());
  collection.forget_stale(monitor);
  Cancellable cancellable(lease.store(), monitor);
  Stopwatch since_summary;
  for (const Collection::Set& set : collection.sets()) {
    if (collection.has_outcome(set)) {
      monitor.note(fmt::format("set {}: already done", set.name));
      continue;
    }
    collection.run(set, cancellable);
    if (since_summary.seconds() < 60) continue;
    (void)collection.write_summary();
    since_summary = {};
  }
  CollectionSummary summary = collection.write_summary();
  noting_failure(lease.store(), {}, [&] { require_success(summary); });
  note_success(lease.store());
  return summary;
}

void require_success(const CollectionSummary& summary) {
  if (summary.failed.empty()) return;
  throw Error(ExitStatus(summary.status),
              fmt::format("{} of {} sets failed, '{}' first;\n  {} has the causes. Mend them and "
                          "run the same command again",
                          summary.failed.size(), summary.failed.size() + summary.done,
                          summary.failed[0], summary.table.string()));
}

}  // namespace ashlar
