#include "streaming/model/file_stamp.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <map>
#include <mutex>
#include <vector>

#include "src/base/error.hpp"
#include "src/base/file.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

struct KnownDigests {
  std::mutex mutex;
  std::map<fs::path, std::pair<FileStamp, std::uint64_t>> of;
};

KnownDigests& known_digests() {
  static KnownDigests known;
  return known;
}

}  // namespace

FileStamp stamp_of(const fs::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) {
    if (errno == ENOENT || errno == ENOTDIR) return {};
    throw IoError(path, "look at the file", errno);
  }
  const auto nanoseconds = [](timespec time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; };
  return {std::uint64_t(status.st_size), nanoseconds(status.st_mtim), nanoseconds(status.st_ctim)};
}

std::uint64_t count_digest_blocks(std::uint64_t size) {
  return (size + digest_block_bytes - 1) / digest_block_bytes;
}

std::uint64_t digest_block(const fs::path& path, std::uint64_t size, std::uint64_t block) {
  const File file = File::open_to_read(path);
  const std::uint64_t end = std::min({size, file.size(), (block + 1) * digest_block_bytes});
  std::vector<std::byte> buffer(256 << 10);
  std::uint64_t digest = block;
  for (std::uint64_t at = block * digest_block_bytes; at < end; at += buffer.size()) {
    const std::span part(buffer.data(), std::min<std::uint64_t>(buffer.size(), end - at));
    file.read_at(at, part);
    digest = checksum(part, digest);
  }
  return digest;
}

std::uint64_t digest_of(const fs::path& path, const FileStamp& stamp,
                        const std::function<void()>& stop_point) {
  KnownDigests& known = known_digests();
  if (const std::lock_guard lock(known.mutex);
      known.of.contains(path) && known.of[path].first == stamp)
    return known.of[path].second;
  std::uint64_t sum = 0;
  for (std::uint64_t block = 0; block < count_digest_blocks(stamp.size); ++block) {
    if (stop_point) stop_point();
    sum += digest_block(path, stamp.size, block);
  }
  if (stamp_of(path) != stamp) return 0;
  remember_digest(path, stamp, finish_digest(sum));
  return finish_digest(sum);
}

void remember_digest(const fs::path& path, const FileStamp& stamp, std::uint64_t digest) {
  const std::lock_guard lock(known_digests().mutex);
  known_digests().of[path] = {stamp, digest};
}

}  // namespace ashlar
