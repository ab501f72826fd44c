#include "storage/record.hpp"

#include <sys/stat.h>

#include <boost/interprocess/file_mapping.hpp>
#include <boost/interprocess/mapped_region.hpp>
#include <cerrno>

namespace ashlar {

namespace ipc = boost::interprocess;

Record::Record(const std::filesystem::path& file, const IndexEntry& entry) {
  try {
    const ipc::file_mapping mapping(file.c_str(), ipc::read_only);
    struct stat status {};
    if (::fstat(mapping.get_mapping_handle().handle, &status) != 0) {
      throw IoError(file, "read", errno);
    }
    // Touching a mapped page past the end of the file would raise SIGBUS.
    if (entry.address + entry.size > std::uint64_t(status.st_size)) {
      throw DamagedShard(file, "the shard is cut short");
    }
    auto region = std::make_shared<ipc::mapped_region>(mapping, ipc::read_only,
                                                       ipc::offset_t(entry.address), entry.size);
    bytes_ = {static_cast<const std::byte*>(region->get_address()), entry.size};
    mapping_ = std::move(region);
  } catch (const ipc::interprocess_exception& error) {
    if (error.get_native_error() == ENOENT) throw DamagedShard(file, "the shard is missing");
    throw IoError(file, "map", error.get_native_error());
  }
}

std::span<const std::byte> Record::raw_array(std::size_t number) const {
  const auto* header = reinterpret_cast<const std::uint64_t*>(bytes_.data());
  if (number >= header[0]) return {};
  std::uint64_t start = 8 * (header[0] + 1);
  for (std::size_t i = 0; i < number; ++i) start += padded_to_8(header[i + 1]);
  return bytes_.subspan(start, header[number + 1]);
}

}  // namespace ashlar
