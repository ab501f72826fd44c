// One immutable HDF5 file of records. See docs/developers/store-format.md.
#pragma once

#include <array>
#include <filesystem>
#include <initializer_list>
#include <span>
#include <string>
#include <vector>

#include "src/base/file.hpp"
#include "storage/file_checksum.hpp"
#include "storage/hdf5_file.hpp"
#include "storage/index_sorter.hpp"
#include "storage/packed_record.hpp"
#include "storage/record.hpp"
#include "storage/shard_tables.hpp"

namespace ashlar {

/// The other files that its entries refer to, from number 1. \throws DamagedShard
[[nodiscard]] std::vector<std::string> read_shard_links(const std::filesystem::path& file);
[[nodiscard]] std::vector<std::string> read_shard_links(const File& shard,
                                                        const ShardTables& tables);
[[nodiscard]] NamedTotals read_shard_totals(const File& shard, const ShardTables& tables);
[[nodiscard]] NamedTotals read_shard_totals(const std::filesystem::path& file);

/// Streams records into a shard, which appears on `commit` and not before.
class ShardWriter {
 public:
  static constexpr std::size_t buffer_bytes = std::size_t{2} << 20U;
  /// However many records it gets: the buffer, the entries of what that holds, and their sorting.
  static constexpr std::size_t memory_bytes = buffer_bytes + IndexSorter::memory_bytes * 4 / 3;

  explicit ShardWriter(const std::filesystem::path& file, Sync sync = Sync::before_naming);

  /// \param arrays contiguous ranges of plain values that have no padding
  template <class... Arrays>
  void add(const RecordInfo& info, const Arrays&... arrays) {
    add_arrays(info, {ArrayBytes{std::as_bytes(std::span(arrays)), sizeof(*std::data(arrays))}...});
  }
  /// From now on, `add` packs the records that fit the buffer. Larger ones are better mapped.
  void pack() { packs_ = true; }
  void add_copy(const RecordInfo& info, const Record& record) {
    add_pieces({info}, std::array{record.bytes()});
  }
  /// Takes over the records and totals of a shard in the same folder, as copies or as links.
  void absorb(const File& source, bool copy);
  [[nodiscard]] std::size_t records() const { return index_.size() + buffered_.size(); }
  [[nodiscard]] NamedTotals& totals() { return totals_; }
  void commit() { commit_as(file_.target()); }
  /// \param target another name in the same folder
  void commit_as(const std::filesystem::path& target);

  /// The part of committing that computes. What is left only waits for the disk.
  void close();

 private:
  bool closed_ = false, packs_ = false;
  void add_arrays(const RecordInfo& info, std::initializer_list<ArrayBytes> arrays);
  void add_pieces(IndexEntry entry, std::span<const std::span<const std::byte>> pieces);
  void flush();
  void write_index(ShardTables& tables);
  void write_checksum(const std::string& table, std::uint64_t sum);
  ShardTable write_table(const std::string& name, RowLayout layout, std::size_t count,
                         std::span<const std::byte> rows);

  /// It comes first, and creates the file. Else it would truncate it, and ext4 sends a truncated
  /// file to the disk as soon as it is closed.
  Hdf5File hdf5_;
  AtomicFile file_;
  IndexSorter index_;
  std::vector<std::string> links_;
  NamedTotals totals_;
  std::vector<std::byte> buffer_;
  std::vector<IndexEntry> buffered_;  ///< The entries that have no address yet.
  std::uint32_t segments_ = 0;
};

}  // namespace ashlar
