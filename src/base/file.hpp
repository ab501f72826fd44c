// Checked file access. Every failure throws IoError.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ashlar {

/// An open file, read and written at explicit offsets.
class File {
 public:
  static File open_to_read(const std::filesystem::path& path);
  /// Creates the file if it is missing, and keeps what it holds.
  static File open_to_write(const std::filesystem::path& path);
  static File open_to_update(const std::filesystem::path& path);
  /// Nothing if it exists. Of several nodes that try at once, one succeeds.
  static std::optional<File> create_new(const std::filesystem::path& path);
  /// A file in `folder` that has no name, so that even a kill leaves nothing behind.
  static File scratch(const std::filesystem::path& folder);

  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  void read_at(std::uint64_t offset, std::span<std::byte> bytes) const;
  void write_at(std::uint64_t offset, std::span<const std::byte> bytes);
  /// Starts writing to the disk, so that a later `sync` has less to wait for.
  void start_sync();
  void sync();
  /// Makes a stretch read as zeros and take no space, if the file system can.
  void free_space(std::uint64_t offset, std::uint64_t size);
  /// False only where the file system knows that nothing was ever written.
  [[nodiscard]] bool has_data_at(std::uint64_t offset) const;
  void resize(std::uint64_t size);
  [[nodiscard]] std::uint64_t size() const;
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  File(std::filesystem::path path, int flags);
  std::filesystem::path path_;
  int descriptor_;
};

/// When a file's bytes must be on the disk. Until they are, a kill does them no harm, but a crash
/// of the machine does.
enum class Sync {
  before_naming,
  soon,   ///< The writing starts at once, and is not waited for.
  later,  ///< If it is deleted in time, the disk never sees it.
};

/// Whether all that this machine has written there can be read at once, by all who can reach it.
[[nodiscard]] bool is_on_own_disk(const std::filesystem::path& path);

/// A file that appears whole or not at all: written under a temporary name, synced and renamed.
class AtomicFile {
 public:
  explicit AtomicFile(const std::filesystem::path& target, Sync sync = Sync::before_naming);
  /// \param temporary a `temporary_name` of the target, which another library may have created
  AtomicFile(std::filesystem::path target, const std::filesystem::path& temporary, Sync sync);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void append(std::span<const std::byte> bytes);
  void append(std::string_view text) { append(std::as_bytes(std::span(text))); }
  [[nodiscard]] File& file() { return file_; }
  [[nodiscard]] const std::filesystem::path& target() const { return target_; }
  /// Says that a good stretch is complete.
  void pace() {
    if (sync_ != Sync::later) file_.start_sync();
  }
  void commit() { commit_as(target_); }
  /// \param target another name in the same folder
  void commit_as(const std::filesystem::path& target);

 private:
  std::filesystem::path target_;
  File file_;
  Sync sync_;
  std::uint64_t end_ = 0;
  bool committed_ = false;
};

/// A hidden name beside `target` that no other process or node will choose.
[[nodiscard]] std::filesystem::path temporary_name(const std::filesystem::path& target);
/// The same form of name, for a file that a later process must find again.
[[nodiscard]] std::filesystem::path temporary_name(const std::filesystem::path& target,
                                                   std::uint64_t id);
/// Deletes the temporary files of `target` that killed writers left behind.
void remove_temporaries(const std::filesystem::path& target);
/// The name that a temporary file was going to get; nothing if `name` is not one of ours.
[[nodiscard]] std::optional<std::string> target_of_temporary(std::string_view name);

/// The entries of a folder, sorted; none if it is missing.
[[nodiscard]] std::vector<std::filesystem::path> list_folder(const std::filesystem::path& folder);
/// Makes this node see what others have put in a folder. NFS caches that a name is absent, for up
/// to a minute, unless the folder is opened.
void refresh_folder(const std::filesystem::path& folder);
/// Whether it is what NFS, or FUSE, leaves of a deleted file for as long as someone has that open.
[[nodiscard]] bool is_deleted_remnant(const std::filesystem::path& file);
void rename_file(const std::filesystem::path& from, const std::filesystem::path& to);
void create_folder(const std::filesystem::path& folder);
void write_text_file(const std::filesystem::path& path, std::string_view text);
[[nodiscard]] std::string read_text_file(const std::filesystem::path& path);

}  // namespace ashlar
