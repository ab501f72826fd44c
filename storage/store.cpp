#include "storage/store.hpp"

#include <fmt/core.h>

#include <unistd.h>
#include <algorithm>
#include <nlohmann/json.hpp>
#include <regex>

#include "src/base/file.hpp"
#include "storage/hdf5_file.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

constexpr const char* marker_name = "ashlar-store.json";
constexpr const char* root_name = "store.h5";
constexpr const char* stages_name = "stages";
constexpr const char* logs_name = "logs";
constexpr const char* crew_name = "crew";

/// The name that a file has, or was about to get when its writer was killed.
std::string intended_name(const fs::path& file) {
  return target_of_temporary(file.filename().native()).value_or(file.filename());
}

bool is_lease(const std::string& name) {
  return name.starts_with(fmt::format("ashlar-{}", lease_prefix));
}

/// The store's own files. A user may well keep an `ashlar-report.json` beside them.
bool is_note_or_root(const std::string& name) {
  static const std::regex ours(
      "ashlar-(store|points|mesh|earlier-mesh|choices|hashes|job|done|cancelled|reserve|slurm|"
      "(failure|damage|set)-[0-9a-f]{16})\\.json|store\\.h5|standard-input-([0-9a-f]{16})?");
  return std::regex_match(name, ours);
}

/// Whether removing a store can leave it behind, while other nodes still have files open there.
bool is_leftover(const fs::path& file) {
  if (is_deleted_remnant(file) || target_of_temporary(file.filename().native())) return true;
  std::error_code ignored;
  return fs::is_directory(fs::symlink_status(file, ignored)) &&
         std::ranges::all_of(list_folder(file), is_leftover);
}

bool is_foreign(const fs::path& file) {
  const std::string name = intended_name(file);
  const bool own_folder = name == stages_name || name == logs_name || name == crew_name;
  return name != marker_name && !is_lease(name) && !is_deleted_remnant(file) &&
         !(own_folder && is_leftover(file));
}

bool is_stage_id(std::string_view name) {
  constexpr std::size_t digits = 16;
  return name.size() > digits + 1 &&
         name.find_last_not_of("0123456789abcdef") == name.size() - digits - 1 &&
         name[name.size() - digits - 1] == '-';
}

}  // namespace

bool Store::is_store(const fs::path& path) {
  std::error_code error;
  const bool marked = fs::exists(path / marker_name, error);
  if (is_passing(error.value())) throw IoError(path, "open", error.value());
  return marked;
}

Store Store::open(const fs::path& path) {
  if (!is_store(path)) {
    throw InputError(path, "not an Ashlar store", "name the folder that was given to --store");
  }
  const auto marker = nlohmann::json::parse(read_text_file(path / marker_name), nullptr, false);
  if (!marker.is_object() || !marker.contains("version") || !marker["version"].is_number()) {
    throw InputError(path / marker_name, "the store's format version is unreadable",
                     "restore the file, or use a new store");
  }
  if (marker["version"] > store_format_version) {
    throw InputError(path,
                     fmt::format("the store has format version {}, and this Ashlar reads up to {}",
                                 marker["version"].dump(), store_format_version),
                     "use a later release of Ashlar");
  }
  return Store(path);
}

Store Store::open_or_create(const fs::path& path) {
  if (!is_store(path)) {
    create_folder(path);
    const bool foreign = std::ranges::any_of(list_folder(path), is_foreign);
    // Asked again, since another run may be creating the same store.
    if (foreign && !is_store(path)) {
      throw UsageError(fmt::format("{}: the folder holds files and is not a store", path.string()),
                       "give --store a new or empty folder");
    }
    Store(path).upgrade();
  }
  return open(path);
}

void Store::upgrade() const {
  const nlohmann::json marker{{"format", "ashlar-store"}, {"version", store_format_version}};
  write_text_file(path_ / marker_name, marker.dump(2) + "\n");
}

StageFolder Store::stage(const std::string& id) const {
  if (!is_stage_id(id) || id.find('/') != std::string::npos) {
    throw InputError(path_, fmt::format("'{}' is not the name of a stage", id),
                     "restore the store's notes, or use a new store");
  }
  return StageFolder(path_ / stages_name / id);
}

std::vector<StageFolder> Store::stages() const {
  std::vector<StageFolder> stages;
  for (const fs::path& folder : list_folder(path_ / stages_name)) {
    if (is_stage_id(folder.filename().native())) stages.emplace_back(folder);
  }
  return stages;
}

fs::path Store::logs_folder() const { return path_ / logs_name; }

fs::path Store::crew_folder() const { return path_ / crew_name; }

void Store::disband_crew() const {
  std::error_code ignored;
  for (const fs::path& file : list_folder(crew_folder())) {
    const std::string name = file.filename();
    if (name.starts_with(claim_prefix) || name.starts_with(offer_prefix) ||
        name.starts_with(left_prefix))
      fs::remove(file, ignored);
  }
  fs::remove(crew_folder(), ignored);
}

fs::path Store::note_path(const std::string& name) const {
  return path_ / fmt::format("ashlar-{}.json", name);
}

std::optional<std::string> Store::read_note(const std::string& name) const {
  try {
    return read_text_file(note_path(name));
  } catch (const IoError& error) {
    if (error.code() != ENOENT && error.code() != ENOTDIR) throw;
    return std::nullopt;
  }
}

std::vector<std::string> Store::notes(const std::string& prefix) const {
  constexpr std::string_view head = "ashlar-";
  std::vector<std::string> names;
  for (const fs::path& file : list_folder(path_)) {
    const std::string stem = file.stem();
    if (file.extension() == ".json" && stem.starts_with(std::string(head) + prefix))
      names.push_back(stem.substr(head.size()));
  }
  return names;
}

std::uint64_t Store::bytes() const {
  std::uint64_t total = 0;
  for (const StageFolder& stage : stages()) total += stage.bytes();
  return total;
}

void Store::write_note(const std::string& name, const std::string& json) const {
  write_text_file(note_path(name), json + "\n");
}

void Store::remove_note(const std::string& name) const {
  std::error_code ignored;
  fs::remove(note_path(name), ignored);
}

void Store::link_root(const std::map<std::string, std::string>& named_stages) const {
  AtomicFile file(path_ / root_name);
  Hdf5File root = Hdf5File::create(file.file().path());
  const auto link = [&](const std::string& name, const std::string& id) {
    root.link(name, fs::path(stages_name) / id / seal_name, "/");
  };
  for (const auto& [name, id] : named_stages) link(name, id);
  for (const StageFolder& stage : stages()) {
    const fs::path id = stage.path().filename();
    if (stage.sealed()) link(stages_name / id, id);
  }
  root.close();
  file.commit();
}

void Store::remove() const {
  std::error_code ignored;
  for (const fs::path& file : list_folder(path_)) {
    if (file.filename() != marker_name && file != note_path("done") &&
        is_note_or_root(intended_name(file)))
      fs::remove(file, ignored);
  }
  for (const fs::path& file : list_folder(logs_folder())) {
    if (intended_name(file).starts_with("ashlar-")) fs::remove(file, ignored);
  }
  for (const StageFolder& stage : stages()) stage.remove();
  disband_crew();
  remove_note("done");
  // Last, so that a kill leaves a store and not a folder of strangers' files.
  fs::remove(path_ / marker_name, ignored);
  remove_empty_folders();
}

void Store::remove_empty_folders() const {
  for (const StageFolder& stage : stages()) ::rmdir(stage.path().c_str());
  for (const char* name : {stages_name, logs_name, crew_name}) ::rmdir((path_ / name).c_str());
  ::rmdir(path_.c_str());
}

}  // namespace ashlar
