// The folder that holds a job's points and results. See docs/developers/store-format.md.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "storage/stage_folder.hpp"

namespace ashlar {

inline constexpr int store_format_version = 3;

inline constexpr const char* choices_note = "choices";
inline constexpr const char* lease_prefix = "lease-";
/// Start the names of the marks in the crew's folder: the stage on offer, and who left for lack of
/// work.
inline constexpr const char* offer_prefix = "offer-";
inline constexpr const char* left_prefix = "left-";

/// Starts the name of the copy of standard input, which lies in the store's own folder.
inline constexpr const char* spool_prefix = "standard-input-";

class Store {
 public:
  [[nodiscard]] static bool is_store(const std::filesystem::path& path);
  /// \throws InputError if it is no store, or one of a later format
  [[nodiscard]] static Store open(const std::filesystem::path& path);
  /// \throws UsageError if the folder is no store and holds other files
  [[nodiscard]] static Store open_or_create(const std::filesystem::path& path);

  /// Marks it as of this release's format, before it gets what an earlier one would misread.
  void upgrade() const;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] StageFolder stage(const std::string& id) const;
  [[nodiscard]] std::vector<StageFolder> stages() const;

  [[nodiscard]] std::uint64_t bytes() const;
  /// For the scripts and logs of scheduled jobs.
  [[nodiscard]] std::filesystem::path logs_folder() const;
  /// Where workers that stay settle who leads, and what is to be done.
  [[nodiscard]] std::filesystem::path crew_folder() const;
  void disband_crew() const;

  /// Notes are small JSON files: which stages matter, the job, who is at work, what went wrong.
  [[nodiscard]] std::filesystem::path note_path(const std::string& name) const;
  /// The names that begin with `prefix`.
  [[nodiscard]] std::vector<std::string> notes(const std::string& prefix) const;
  [[nodiscard]] std::optional<std::string> read_note(const std::string& name) const;
  void write_note(const std::string& name, const std::string& json) const;
  void remove_note(const std::string& name) const;

  /// Rewrites the root file: a link to every finished stage, and the given names for some of them.
  void link_root(const std::map<std::string, std::string>& named_stages) const;

  /// Deletes the files that Ashlar wrote, leases apart, and the folder if that empties it.
  void remove() const;
  /// What that had to leave, since other processes were still at work.
  void remove_empty_folders() const;

 private:
  explicit Store(std::filesystem::path path) : path_(std::move(path)) {}

  std::filesystem::path path_;
};

}  // namespace ashlar
