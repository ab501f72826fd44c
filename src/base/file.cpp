#include "src/base/file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <random>
#include <utility>

#include "src/base/error.hpp"
#include "src/base/interruption.hpp"

namespace ashlar {

namespace fs = std::filesystem;

File::File(fs::path path, int flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) throw IoError(path_, (flags & O_CREAT) != 0 ? "create" : "open", errno);
}

File File::open_to_read(const fs::path& path) { return {path, O_RDONLY}; }

File File::open_to_write(const fs::path& path) { return {path, O_RDWR | O_CREAT}; }

File File::open_to_update(const fs::path& path) { return {path, O_RDWR}; }

std::optional<File> File::create_new(const fs::path& path) {
  try {
    return File(path, O_RDWR | O_CREAT | O_EXCL);
  } catch (const IoError& error) {
    if (error.code() != EEXIST) throw;
    return std::nullopt;
  }
}

File File::scratch(const fs::path& folder) {
  File file(temporary_name(folder / "scratch"), O_RDWR | O_CREAT | O_EXCL);
  ::unlink(file.path_.c_str());
  return file;
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void File::read_at(std::uint64_t offset, std::span<std::byte> bytes) const {
  Interruption::allow();
  while (!bytes.empty()) {
    const ssize_t got = ::pread(descriptor_, bytes.data(), bytes.size(), off_t(offset));
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) throw IoError(path_, "read", got == 0 ? ENODATA : errno);
    offset += got;
    bytes = bytes.subspan(got);
  }
}

void File::write_at(std::uint64_t offset, std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    const ssize_t put = ::pwrite(descriptor_, bytes.data(), bytes.size(), off_t(offset));
    if (put < 0 && errno == EINTR) continue;
    if (put <= 0) throw IoError(path_, "write", put == 0 ? ENOSPC : errno);
    offset += put;
    bytes = bytes.subspan(put);
  }
}

void File::start_sync() { (void)::sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE); }

void File::free_space(std::uint64_t offset, std::uint64_t size) {
  (void)::fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, off_t(offset),
                    off_t(size));
}

bool File::has_data_at(std::uint64_t offset) const {
  const off_t next = ::lseek(descriptor_, off_t(offset), SEEK_DATA);
  return next < 0 ? errno != ENXIO : next == off_t(offset);
}

void File::resize(std::uint64_t size) {
  if (::ftruncate(descriptor_, off_t(size)) != 0) throw IoError(path_, "write", errno);
}

void File::sync() {
  if (::fdatasync(descriptor_) != 0) throw IoError(path_, "write", errno);
}

std::uint64_t File::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) throw IoError(path_, "read", errno);
  return status.st_size;
}

bool is_on_own_disk(const fs::path& path) {
  constexpr std::array<long, 5> local{EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC, BTRFS_SUPER_MAGIC,
                                      TMPFS_MAGIC, OVERLAYFS_SUPER_MAGIC};
  struct statfs system {};
  return ::statfs(path.c_str(), &system) == 0 && std::ranges::count(local, system.f_type) > 0;
}

AtomicFile::AtomicFile(const fs::path& target, Sync sync)
    : AtomicFile(target, temporary_name(target), sync) {}

AtomicFile::AtomicFile(fs::path target, const fs::path& temporary, Sync sync)
    : target_(std::move(target)), file_(File::open_to_write(temporary)), sync_(sync) {}

AtomicFile::~AtomicFile() {
  if (!committed_) ::unlink(file_.path().c_str());
}

void AtomicFile::append(std::span<const std::byte> bytes) {
  file_.write_at(end_, bytes);
  end_ += bytes.size();
}

void AtomicFile::commit_as(const fs::path& target) {
  sync_ == Sync::before_naming ? file_.sync() : pace();
  rename_file(file_.path(), target);
  committed_ = true;
}

fs::path temporary_name(const fs::path& target) {
  // Process ids repeat across the nodes that share a store, so the name is drawn at random.
  std::random_device random;
  return temporary_name(target, std::uint64_t{random()} << 32U | random());
}

fs::path temporary_name(const fs::path& target, std::uint64_t id) {
  return target.parent_path() /
         fmt::format(".{}.{:016x}.tmp", target.filename().string().substr(0, 200), id);
}

void remove_temporaries(const fs::path& target) {
  std::error_code ignored;
  for (fs::directory_iterator it(fs::absolute(target).parent_path(), ignored), end; it != end;
       it.increment(ignored)) {
    if (target_of_temporary(it->path().filename().native()) ==
        target.filename().string().substr(0, 200)) {
      fs::remove(it->path(), ignored);
    }
  }
}

std::optional<std::string> target_of_temporary(std::string_view name) {
  constexpr std::size_t tail = std::string_view(".0123456789abcdef.tmp").size();
  if (name.size() <= tail + 1 || !name.starts_with('.') || !name.ends_with(".tmp") ||
      name.find_first_not_of("0123456789abcdef", name.size() - tail + 1) != name.size() - 4) {
    return std::nullopt;
  }
  return std::string(name.substr(1, name.size() - tail - 1));
}

std::vector<fs::path> list_folder(const fs::path& folder) {
  std::vector<fs::path> entries;
  std::error_code error;
  for (fs::directory_iterator it(folder, error), end; !error && it != end; it.increment(error)) {
    entries.push_back(it->path());
  }
  if (error && error.value() != ENOENT) throw IoError(folder, "list the folder", error.value());
  std::sort(entries.begin(), entries.end());
  return entries;
}

void refresh_folder(const fs::path& folder) {
  if (const int opened = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC); opened >= 0)
    ::close(opened);
}

bool is_deleted_remnant(const fs::path& file) {
  const std::string name = file.filename();
  return name.starts_with(".nfs") || name.starts_with(".fuse_hidden");
}

void rename_file(const fs::path& from, const fs::path& to) {
  struct stat before {
  }, after{};
  const bool known = ::lstat(from.c_str(), &before) == 0;
  if (::rename(from.c_str(), to.c_str()) == 0) return;
  const int code = errno;
  // On NFS a request that is sent again fails, though the first has done the work (rename(2)).
  refresh_folder(fs::absolute(to).parent_path());
  if (known && ::lstat(to.c_str(), &after) == 0 && after.st_ino == before.st_ino &&
      after.st_dev == before.st_dev)
    return;
  throw IoError(to, "write", code);
}

void create_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw IoError(folder, "create the folder", error.value());
}

void write_text_file(const fs::path& path, std::string_view text) {
  AtomicFile file(path);
  file.append(text);
  file.commit();
}

std::string read_text_file(const fs::path& path) {
  const File file = File::open_to_read(path);
  std::string text(file.size(), '\0');
  file.read_at(0, std::as_writable_bytes(std::span(text)));
  return text;
}

}  // namespace ashlar
