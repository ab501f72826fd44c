#include "streaming/collection/collection.hpp"

#include <fmt/format.h>

#include <set>

#include "src/base/stopwatch.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/read/stream/byte_source.hpp"
#include "streaming/collection/summary.hpp"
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

/// The note of a set. Some say `done` of a set that lost files, and only their message tells.
Json outcome_of(const Store& ledger, const Collection::Set& set) {
  Json note = read_json_note(ledger, note_name(set));
  if (note.value("state", "") == "done" &&
      note.value("message", "").ends_with("bad inputs were left out"))
    note["state"] = "partial";
  return note;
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
  const std::string format = std::exchange(options.format, {});
  options.output = all.output / fmt::format("{}.{}", set.name,
                                            !all.exporting.tiles.empty() ? "tiles"
                                            : format.empty()             ? "ply"
                                                                         : format);
  for (fs::path* file :
       {&options.exporting.preview, &options.products.sheet, &options.products.deviations}) {
    if (!file->empty())
      *file = all.output / fmt::format("{}-{}", set.name, file->filename().string());
  }
  options.report = all.output / (set.name + ".json");
  options.store = all.store.empty() || Store::is_store(set.input) ? "" : all.store / set.name;
  return options;
}

ScanSet Collection::scans_of(const Set& set, std::vector<std::string>& skipped) const {
  return Store::is_store(set.input) ? read_points_note(Store::open(set.input)).scans
                                    : find_scans({&set.input, 1}, options_.reading,
                                                 options_.skip_bad ? &skipped : nullptr);
}

std::string Collection::stamp_of(const ScanSet& scans, bool skip_bad) const {
  ReconstructOptions options = options_;
  options.skip_bad = skip_bad;
  // Only their names are used, from whichever folder the command is given.
  for (fs::path* file :
       {&options.exporting.preview, &options.products.sheet, &options.products.deviations}) {
    if (!file->empty()) *file = "/" / file->filename();
  }
  return Fingerprint::of(fingerprint_by_stamps(scans), to_text(settings_to_json(options))).hex();
}

std::string Collection::outline_of(ScanSet scans, bool skip_bad) const {
  for (ScanFile& file : scans) file.stamp = {file.stamp.size}, file.trajectory_stamp = {};
  return stamp_of(scans, skip_bad);
}

bool Collection::is_current(const Set& set, const Monitor& monitor) const {
  Json note = outcome_of(ledger_, set);
  const std::string state = note.value("state", "");
  if ((state != "done" && (state != "partial" || !options_.skip_bad)) ||
      note.value("bytes", std::uintmax_t{0}) != size_of_output(options_of(options_, set).output))
    return false;
  std::vector<std::string> skipped;
  const ScanSet scans = scans_of(set, skipped);
  if (state == "done" && !skipped.empty()) return false;
  const auto either = [&](const char* key, const auto& with) {
    return note.value(key, "") == with(false) || note.value(key, "") == with(true);
  };
  if (either("stamp", [&](bool skip_bad) { return stamp_of(scans, skip_bad); })) return true;
  const auto stop_point = [&] {
    if (monitor.stop_requested()) throw Stopped();
  };
  if (!either("outline", [&](bool skip_bad) { return outline_of(scans, skip_bad); }) ||
      note.value("content", "") != content_of(scans, stop_point).hex())
    return false;
  note["stamp"] = stamp_of(scans, options_.skip_bad);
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

Json Collection::reconstruct_set(const Set& set, Monitor& monitor) const {
  if (std::error_code ignored; fs::is_directory(set.input, ignored) &&
                               !Store::is_store(set.input) && lacks_scans(set.input)) {
    monitor.note(fmt::format("set {}: the folder holds no scans", set.name));
    return {{"state", "empty"}, {"message", "the folder holds no scans"}};
  }
  ReconstructOptions options = options_of(options_, set);
  fs::path& preview = options.exporting.preview;
  if (preview.empty()) preview = ledger_.path() / (note_name(set) + ".png");
  std::vector<std::string> skipped;
  const ScanSet scans = scans_of(set, skipped);
  Report report;
  retrying(is_passing, monitor, [&] { report = reconstruct(options, monitor); });
  const std::string thumbnail = thumbnail_of(preview, report.form == "graded");
  if (options_.exporting.preview.empty()) fs::remove(preview);
  double area = 0;
  for (const MeshLevel& level : report.mesh.levels) area += level.area;
  const CrsInfo crs = describe_crs(report.crs);
  return {{"state", report.skipped.empty() ? "done" : "partial"},
          {"stamp", stamp_of(scans, options_.skip_bad)},
          {"outline", outline_of(scans, options_.skip_bad)},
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
          {"message", fmt::format("{}", fmt::join(report.warnings, "; "))},
          {"cover", or_null(report.mesh.cover)},
          {"area", area},
          {"crs", crs.code.empty() ? crs.name : crs.code},
          {"unit", report.unit.symbol().empty() ? Json() : Json(report.unit.symbol())},
          {"thumbnail", thumbnail}};
}

void Collection::run(const Set& set, Monitor& monitor) const {
  const std::string name = note_name(set);
  const int attempts = read_json_note(ledger_, name).value("attempts", 0);
  ledger_.write_note(name, to_text({{"attempts", attempts + 1}}));
  monitor.note(fmt::format("set {}: {}", set.name, set.input.string()));
  Json outcome;
  try {
    if (attempts >= most_attempts) {
      throw std::runtime_error(fmt::format(
          "its worker died {} times;\n  see the logs, and give it more memory", attempts));
    }
    outcome = reconstruct_set(set, monitor);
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
  const auto row_of = [&](std::size_t i) {
    const Set& set = sets_[i];
    Json row = outcome_of(ledger_, set);
    row.update({{"set", set.name},
                {"input", set.input.string()},
                {"state", row.value("state", "waiting")}});
    if (!row.contains("bytes")) return row;
    const ReconstructOptions own = options_of(options_, set);
    for (const auto& [what, file] : {std::pair("mesh", own.output),
                                     {"report", own.report},
                                     {"preview", own.exporting.preview},
                                     {"sheet", own.products.sheet}}) {
      if (!file.empty()) row["files"].push_back(Json::array({what, file.filename().string()}));
    }
    return row;
  };
  const Json all = write_summary_files(options_.output, sets_.size(), row_of);
  CollectionSummary summary{options_.output / "summary.tsv",
                            all["totals"]["done"],
                            all["totals"]["partial"],
                            {},
                            0,
                            to_text(all)};
  for (std::size_t i = 0; i < sets_.size(); ++i) {
    if (all["sets"][i]["state"] != "failed") continue;
    if (summary.failed.empty()) summary.status = row_of(i).value("status", 1);
    summary.failed.push_back(sets_[i].name);
  }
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
  throw Error(
      ExitStatus(summary.status),
      fmt::format("{} of {} sets failed, '{}' first;\n  {} has the causes. Mend them and "
                  "run the same command again",
                  summary.failed.size(), summary.failed.size() + summary.done + summary.partial,
                  summary.failed[0], summary.table.string()));
}

}  // namespace ashlar
