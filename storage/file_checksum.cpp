#include "storage/file_checksum.hpp"

#include <algorithm>
#include <vector>

#include "storage/record.hpp"
#include "storage/running_checksum.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

std::uint64_t checksum_of_file(const File& file, std::uint64_t size) {
  RunningChecksum sum;
  std::vector<std::byte> block(std::min<std::uint64_t>(size, 256 << 10));
  for (std::uint64_t at = 0; at < size; at += block.size()) {
    const std::span part(block.data(), std::min<std::uint64_t>(block.size(), size - at));
    file.read_at(at, part);
    sum.add(part);
  }
  return sum.value();
}

}  // namespace

void append_checksum(File& shard) {
  const std::uint64_t size = shard.size();
  const std::uint64_t sum = checksum_of_file(shard, size);
  shard.write_at(size, std::as_bytes(std::span(&sum, 1)));
}

void verify_shard(const fs::path& file) {
  std::uint64_t stored = 0;
  const File shard = open_shard(file, sizeof stored);
  const std::uint64_t size = shard.size() - sizeof stored;
  shard.read_at(size, std::as_writable_bytes(std::span(&stored, 1)));
  if (stored != checksum_of_file(shard, size))
    throw DamagedShard(file, "the shard fails its checksum");
}

bool is_sound_shard(const fs::path& file) {
  try {
    verify_shard(file);
    return true;
  } catch (const DamagedShard&) {
    return false;
  }
}

}  // namespace ashlar
