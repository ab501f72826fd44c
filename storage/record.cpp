#include "storage/record.hpp"
#include "src/base/file.hpp"
#include "storage/packed_record.hpp"

#include <boost/interprocess/file_mapping.hpp>
#include <boost/interprocess/mapped_region.hpp>
#include <cerrno>

namespace ashlar {

namespace ipc = boost::interprocess;

namespace {

/// Unmapping interrupts every other thread of the process, and each mapped page costs a fault. For
/// a record smaller than this, a copy is cheaper.
constexpr std::uint64_t least_mapped = 1 << 20;

}  // namespace

File open_shard(const std::filesystem::path& path, std::uint64_t least_size) {
  try {
    File shard = File::open_to_read(path);
    if (shard.size() >= least_size) return shard;
  } catch (const IoError&) {
    std::error_code unknown;
    if (!std::filesystem::exists(path, unknown) && !unknown)
      throw DamagedShard(path, "the shard is missing");
    throw;
  }
  throw DamagedShard(path, "the shard is cut short");
}

Record::Record(const File& shard, const IndexEntry& entry) {
  // Touching a mapped page past the end of the file would raise SIGBUS.
  const std::filesystem::path& file = shard.path();
  if (shard.size() < entry.address + entry.size) throw DamagedShard(file, "the shard is cut short");
  if (entry.size < least_mapped) {
    shard.read_at(entry.address, allocate(entry.size));
    return;
  }
  try {
    auto region = std::make_shared<ipc::mapped_region>(
        ipc::file_mapping(file.c_str(), ipc::read_only), ipc::read_only,
        ipc::offset_t(entry.address), entry.size);
    bytes_ = {static_cast<const std::byte*>(region->get_address()), entry.size};
    mapping_ = std::move(region);
  } catch (const ipc::interprocess_exception& error) {
    throw IoError(file, "map", error.get_native_error());
  }
}

std::span<std::byte> Record::allocate(std::size_t size) {
  auto* room = static_cast<std::byte*>(::operator new(size));
  mapping_.reset(room, [](std::byte* bytes) { ::operator delete(bytes); });
  bytes_ = {room, size};
  return {room, size};
}

void Record::unpack(std::size_t size, const std::filesystem::path& file) {
  const Record packed = *this;
  if (!unpack_record(packed.bytes(), allocate(size)))
    throw DamagedShard(file, "a record cannot be unpacked");
}

std::span<const std::byte> Record::raw_array(std::size_t number) const {
  const auto* header = reinterpret_cast<const std::uint64_t*>(bytes_.data());
  if (number >= header[0]) return {};
  std::uint64_t start = 8 * (header[0] + 1);
  for (std::size_t i = 0; i < number; ++i) start += padded_to_8(header[i + 1]);
  return bytes_.subspan(start, header[number + 1]);
}

}  // namespace ashlar
