#include "storage/stage_folder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <set>

#include "storage/shard.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Smaller ones are copied into the seal, which saves files and is serial work.
constexpr std::uint64_t small_shard_bytes = 256 << 10;
/// Of all that a seal copies, however many tasks there are; but the very smallest go in any case.
constexpr std::uint64_t most_copied_bytes = 2 << 20, tiny_shard_bytes = 32 << 10;

bool is_shard_name(std::string_view name) {
  return name == seal_name || (name.starts_with("task-") && name.ends_with(".h5") &&
                               name.find_first_not_of("0123456789-", 4) == name.size() - 3);
}

/// The number in a name of the form prefix, digits, suffix.
std::optional<std::size_t> number_in(std::string_view name, std::string_view prefix,
                                     std::string_view suffix) {
  if (!name.starts_with(prefix)) return std::nullopt;
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(name.begin() + prefix.size(), name.end(), number);
  return error == std::errc{} && std::string_view(end, name.end()) == suffix ? std::optional(number)
                                                                             : std::nullopt;
}

constexpr std::string_view consumed_mark = "consumed";
constexpr std::string_view mark_prefix = "tasks-";
constexpr std::string_view split_prefix = "split-";

}  // namespace

void StageFolder::remove_all_but(const std::set<std::string>& names) const {
  std::error_code ignored;
  for (const fs::path& file : list_folder(path_)) {
    const std::string name = file.filename();
    const std::string intended = target_of_temporary(name).value_or(name);
    const bool ours = is_shard_name(intended) || number_in(name, mark_prefix, "") ||
                      name.starts_with(split_prefix) || name.starts_with(claim_prefix) ||
                      intended == spared_mark || name == consumed_mark ||
                      (intended != name && intended == "scratch");
    if (ours && !names.contains(name)) {
      fs::remove(file, ignored);
    }
  }
}

bool StageFolder::sealed() const { return fs::exists(path_ / seal_name); }

void StageFolder::make_durable() const {
  for (const fs::path& shard : shards()) {
    try {
      File::open_to_read(shard).sync();
    } catch (const IoError& error) {
      // It is being dropped.
      if (error.code() != ENOENT) throw;
    }
  }
}

void StageFolder::mark_consumed() const { (void)File::open_to_write(path_ / consumed_mark); }

bool StageFolder::consumed() const { return fs::exists(path_ / consumed_mark); }

void StageFolder::begin(std::size_t tasks, Fingerprint split) const {
  create_folder(path_);
  // Empty, so that they need no sync and cannot be half written.
  (void)File::open_to_write(path_ / fmt::format("{}{}", split_prefix, split.hex()));
  (void)File::open_to_write(path_ / fmt::format("{}{}", mark_prefix, tasks));
}

std::optional<std::string> StageFolder::planned_split() const {
  for (const fs::path& file : list_folder(path_)) {
    if (const std::string name = file.filename(); name.starts_with(split_prefix))
      return name.substr(split_prefix.size());
  }
  return std::nullopt;
}

void StageFolder::start_over() const { remove_all_but({}); }

std::optional<std::size_t> StageFolder::planned_tasks() const {
  for (const fs::path& file : list_folder(path_)) {
    if (const auto tasks = number_in(file.filename().native(), mark_prefix, "")) return tasks;
  }
  return std::nullopt;
}

std::optional<std::size_t> StageFolder::task_of(const fs::path& shard) {
  return number_in(shard.filename().native(), "task-", ".h5");
}

std::size_t StageFolder::count_task_shards() const {
  return std::ranges::count_if(list_folder(path_),
                               [](const fs::path& file) { return task_of(file).has_value(); });
}

std::uint64_t StageFolder::bytes(std::uint64_t enough) const {
  std::uint64_t total = 0;
  std::error_code error;
  for (fs::directory_iterator file(path_, error), end; !error && file != end && total < enough;
       file.increment(error)) {
    if (!is_shard_name(file->path().filename().native())) continue;
    std::error_code gone;
    const std::uintmax_t size = file->file_size(gone);
    total += gone ? 0 : size;
  }
  return total;
}

fs::path StageFolder::task_shard(std::size_t task) const {
  return path_ / fmt::format("task-{:06}.h5", task);
}

fs::path StageFolder::checkpoint_shard(std::size_t task, std::size_t number) const {
  return path_ / fmt::format("task-{:06}-{:06}.h5", task, number);
}

bool StageFolder::task_done(std::size_t task) const {
  // A task's last shard counts only if the checkpoints before it are all there too.
  return fs::exists(task_shard(task)) &&
         read_shard_totals(task_shard(task))[checkpoints_total] == double(count_checkpoints(task));
}

std::size_t StageFolder::count_checkpoints(std::size_t task) const {
  std::size_t count = 0;
  while (fs::exists(checkpoint_shard(task, count))) ++count;
  return count;
}

void StageFolder::adopt(const StageFolder& from, std::size_t their_task, std::size_t task) const {
  const std::size_t checkpoints = from.count_checkpoints(their_task);
  for (std::size_t i = 0; i < checkpoints; ++i)
    rename_file(from.checkpoint_shard(their_task, i), checkpoint_shard(task, i));
  rename_file(from.task_shard(their_task), task_shard(task));
}

Seal::Seal(StageFolder folder) : folder_(std::move(folder)), keep_{seal_name} {}
Seal::~Seal() = default;

void Seal::take_up_to(std::size_t tasks) {
  const auto absorb = [&](const fs::path& shard) {
    if (!writer_)
      writer_ = std::make_unique<ShardWriter>(folder_.path() / seal_name, folder_.sync());
    const File source = open_shard(shard, 0);
    const std::uint64_t size = source.size();
    const bool small =
        size < (copied_bytes_ < most_copied_bytes ? small_shard_bytes : tiny_shard_bytes);
    writer_->absorb(source, small);
    copied_bytes_ += small ? size : 0;
    if (!small) keep_.insert(shard.filename());
  };
  for (; taken_ < tasks; ++taken_) {
    const std::size_t checkpoints = folder_.count_checkpoints(taken_);
    for (std::size_t i = 0; i < checkpoints; ++i) absorb(folder_.checkpoint_shard(taken_, i));
    absorb(folder_.task_shard(taken_));
  }
}

std::set<std::string> Seal::commit(std::size_t tasks) {
  if (tasks == 0) {
    ShardWriter(folder_.path() / seal_name, folder_.sync()).commit();
  } else if (tasks == 1 && folder_.count_checkpoints(0) == 0) {
    // A lone shard is its own index.
    rename_file(folder_.task_shard(0), folder_.path() / seal_name);
  } else {
    take_up_to(tasks);
    writer_->commit();
  }
  return keep_;
}

bool StageFolder::drop() const {
  NamedTotals totals = read_shard_totals(path_ / seal_name);
  if (totals.emplace(dropped_total, 1).second) {
    ShardWriter seal(path_ / seal_name, sync_);
    seal.totals() = totals;
    seal.commit();
  }
  std::error_code error;
  fs::directory_iterator file(path_, error);
  return error ||
         (file != fs::directory_iterator() && file.increment(error) != fs::directory_iterator());
}

void StageFolder::remove_dropped() const { remove_all_but({seal_name}); }

void StageFolder::reopen(const fs::path& damaged) const {
  std::error_code ignored;
  fs::remove(path_ / seal_name, ignored);
  fs::remove(damaged, ignored);
}

std::vector<fs::path> StageFolder::shards() const {
  std::vector<fs::path> files = list_folder(path_);
  std::erase_if(files,
                [](const fs::path& file) { return !is_shard_name(file.filename().native()); });
  return files;
}

void StageFolder::remove() const {
  std::error_code ignored;
  fs::remove(path_ / seal_name, ignored);
  remove_all_but({});
  fs::remove(path_, ignored);
}

}  // namespace ashlar
