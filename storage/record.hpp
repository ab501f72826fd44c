// The unit of storage: a few arrays under one key and one checksum. See
// docs/developers/store-format.md.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <tuple>
#include <type_traits>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/geometry/vec3.hpp"

namespace ashlar {

struct RecordKey {
  Vec3l cell;              ///< An octree cell or a brick.
  std::int32_t level = 0;  ///< For points, the cell's edge is 2^level world units.
  std::int32_t part = 0;   ///< Tells apart several records of one cell.

  /// Puts the records of one row along x side by side.
  friend bool operator<(const RecordKey& a, const RecordKey& b) {
    return std::tie(a.level, a.cell.z, a.cell.y, a.cell.x, a.part) <
           std::tie(b.level, b.cell.z, b.cell.y, b.cell.x, b.part);
  }
};

/// What a stage's planner can know of a record without reading it.
struct RecordInfo {
  RecordKey key;
  std::uint64_t count = 0;  ///< Of its main items: points, voxels, vertices.
  std::uint64_t tag = 0;    ///< Its meaning is up to the stage.
  Bounds bounds;            ///< For points in world units, else in voxels from the brick's corner.
};

struct IndexEntry {
  RecordInfo info;
  std::uint32_t shard = 0;     ///< 0 for the file that holds the index, else its place in the list.
  std::uint32_t segment = 0;   ///< The dataset `data/<segment>` holds the record...
  std::uint32_t offset = 0;    ///< ...from this byte of the dataset.
  std::uint32_t unpacked = 0;  ///< If it is packed, its size when it is not.
  std::uint64_t address = 0;   ///< In the file.
  std::uint64_t size = 0;
  std::uint64_t checksum = 0;

  /// What reading it takes.
  [[nodiscard]] std::uint64_t memory_bytes() const { return size + unpacked; }
};

/// Named figures, summed over the tasks of a stage.
using NamedTotals = std::map<std::string, double, std::less<>>;

/// A stored result is gone, or fails its checksum.
class DamagedShard : public IoError {
 public:
  static constexpr const char* dropped_cause = "this intermediate result was dropped";

  DamagedShard(const std::filesystem::path& file, std::string_view cause)
      : IoError(file, cause, "run the reconstruction again, with its input, to rebuild it"),
        file_(file),
        cause_(cause) {}
  [[nodiscard]] const std::filesystem::path& file() const { return file_; }
  [[nodiscard]] const std::string& cause() const { return cause_; }
  /// Gone on purpose, so that nothing is wrong.
  [[nodiscard]] bool dropped() const { return cause_ == dropped_cause; }

 private:
  std::filesystem::path file_;
  std::string cause_;
};

/// \throws DamagedShard if the file is missing or too short
[[nodiscard]] File open_shard(const std::filesystem::path& path, std::uint64_t least_size);

/// A record mapped into memory, read-only, for as long as this object lives.
class Record {
 public:
  /// \throws DamagedShard if the file is missing or too short
  Record(const std::filesystem::path& file, const IndexEntry& entry)
      : Record(open_shard(file, 0), entry) {}
  Record(const File& shard, const IndexEntry& entry);

  /// Of one that was stored packed. \throws DamagedShard
  void unpack(std::size_t size, const std::filesystem::path& file);

  [[nodiscard]] std::span<const std::byte> bytes() const { return bytes_; }

  /// Empty if the record has fewer arrays, so that later versions can append some.
  template <class T>
  [[nodiscard]] std::span<const T> array(std::size_t number) const {
    static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= 8);
    const std::span<const std::byte> raw = raw_array(number);
    assert(raw.size() % sizeof(T) == 0);
    return {reinterpret_cast<const T*>(raw.data()), raw.size() / sizeof(T)};
  }

 private:
  [[nodiscard]] std::span<const std::byte> raw_array(std::size_t number) const;
  std::span<std::byte> allocate(std::size_t size);

  std::shared_ptr<const void> mapping_;
  std::span<const std::byte> bytes_;
};

constexpr std::uint64_t padded_to_8(std::uint64_t size) { return (size + 7) / 8 * 8; }

}  // namespace ashlar
