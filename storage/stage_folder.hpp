#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "src/base/file.hpp"
#include "src/base/hash.hpp"
#include "storage/stored_layer.hpp"

namespace ashlar {

/// An empty file in a stage that was dropped and then needed again. It stays until the run ends.
inline constexpr const char* spared_mark = "spared";
/// Starts the name of a file by which a worker tells the others that it has taken a task.
inline constexpr const char* claim_prefix = "claim-";

/// The total in which a task's last shard says how many checkpoints came before it.
inline constexpr const char* checkpoints_total = "checkpoints";

/// The files of one stage: a shard or more from each task, and at last the seal that indexes them.
class StageFolder {
 public:
  /// \param sync of the shards that are written through this object
  explicit StageFolder(std::filesystem::path path, Sync sync = Sync::before_naming)
      : path_(std::move(path)), sync_(sync) {}

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::string id() const { return path_.filename(); }
  /// The id without its fingerprint.
  [[nodiscard]] std::string name() const { return id().substr(0, id().rfind('-')); }
  [[nodiscard]] bool sealed() const;
  [[nodiscard]] Sync sync() const { return sync_; }
  /// Waits until its shards are on the disk.
  void make_durable() const;
  /// Some records were freed by the stage that read them, so that the shards fail their checksums.
  void mark_consumed() const;
  [[nodiscard]] bool consumed() const;

  /// Makes the folder, and leaves marks of how many tasks there are, for whoever watches the run,
  /// and of what each covers, for whoever resumes it.
  void begin(std::size_t tasks, Fingerprint split) const;
  /// In hexadecimal; nothing if the stage was not begun, or by a release that left no such mark.
  [[nodiscard]] std::optional<std::string> planned_split() const;
  /// Deletes what an unfinished stage has committed, and its marks.
  void start_over() const;
  /// What `begin` was told, until the stage is sealed.
  [[nodiscard]] std::optional<std::size_t> planned_tasks() const;
  [[nodiscard]] std::size_t count_task_shards() const;

  /// The task whose last shard has this name.
  [[nodiscard]] static std::optional<std::size_t> task_of(const std::filesystem::path& shard);
  /// The last shard of a task.
  [[nodiscard]] std::filesystem::path task_shard(std::size_t task) const;
  /// The shards that a long task commits on its way, numbered from 0.
  [[nodiscard]] std::filesystem::path checkpoint_shard(std::size_t task, std::size_t number) const;
  [[nodiscard]] std::size_t count_checkpoints(std::size_t task) const;
  [[nodiscard]] bool task_done(std::size_t task) const;

  /// Moves a finished task's shards here from another stage.
  void adopt(const StageFolder& from, std::size_t their_task, std::size_t task) const;

  /// Deletes the records and keeps the totals, so that the stage still counts as finished.
  /// \return whether there are shards for `remove_dropped` to delete
  [[nodiscard]] bool drop() const;
  void remove_dropped() const;
  /// Deletes shards, unfinished shards and marks, apart from those named.
  void remove_all_but(const std::set<std::string>& names) const;
  /// Removes a damaged file and the seal, so that the next run redoes what is then missing.
  void reopen(const std::filesystem::path& damaged) const;

  /// The shards present, the seal among them.
  [[nodiscard]] std::vector<std::filesystem::path> shards() const;
  /// \param enough at which it may stop counting
  [[nodiscard]] std::uint64_t bytes(std::uint64_t enough = UINT64_MAX) const;
  /// Deletes the files that Ashlar wrote, and the folder if that empties it.
  void remove() const;

 private:
  std::filesystem::path path_;
  Sync sync_;
};

class ShardWriter;

/// A stage's index, which can be gathered while the later tasks still run.
class Seal {
 public:
  explicit Seal(StageFolder folder);
  ~Seal();
  /// \pre the tasks before this one are done
  void take_up_to(std::size_t tasks);
  [[nodiscard]] std::size_t taken() const { return taken_; }
  /// \return the names of the files that it needs. The others are to be removed
  [[nodiscard]] std::set<std::string> commit(std::size_t tasks);

 private:
  StageFolder folder_;
  std::unique_ptr<ShardWriter> writer_;
  std::set<std::string> keep_;
  std::size_t taken_ = 0;
  std::uint64_t copied_bytes_ = 0;
};

}  // namespace ashlar
