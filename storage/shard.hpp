// One immutable HDF5 file of records. See docs/store-format.md.
#pragma once

#include <filesystem>
#include <initializer_list>
#include <span>
#include <string>
#include <vector>

#include "src/base/file.hpp"
#include "storage/hdf5_file.hpp"
#include "storage/record.hpp"

namespace ashlar {

struct ShardIndex {
  std::vector<IndexEntry> entries;  ///< In key order.
  std::vector<std::string> shards;  ///< The other files that entries refer to, from number 1.
  Totals totals;
};

/// \throws DamagedShard
[[nodiscard]] ShardIndex read_shard_index(const std::filesystem::path& file);
[[nodiscard]] Totals read_shard_totals(const std::filesystem::path& file);

/// Reads every byte. \throws DamagedShard unless the file is as it was committed
void verify_shard(const std::filesystem::path& file);

/// Streams records into a shard, which appears on `commit` and not before.
class ShardWriter {
 public:
  /// The most that it buffers, beyond its index.
  static constexpr std::size_t buffer_bytes = std::size_t{2} << 20U;

  explicit ShardWriter(const std::filesystem::path& file);

  /// \param arrays contiguous ranges of plain values that have no padding
  template <class... Arrays>
  void add(const RecordInfo& info, const Arrays&... arrays) {
    add_arrays(info, {std::span<const std::byte>(std::as_bytes(std::span(arrays)))...});
  }
  /// Takes over the records and totals of a shard in the same folder, as copies or as links.
  void absorb(const std::filesystem::path& shard, bool copy);
  [[nodiscard]] Totals& totals() { return index_.totals; }
  void commit() { commit_as(file_.target()); }
  /// \param target another name in the same folder
  void commit_as(const std::filesystem::path& target);

  /// The part of committing that computes. What is left only waits for the disk.
  void close();

 private:
  bool closed_ = false;
  void add_arrays(const RecordInfo& info, std::initializer_list<std::span<const std::byte>> arrays);
  void add_pieces(const RecordInfo& info, std::span<const std::span<const std::byte>> pieces);
  void flush();
  void write_table(const std::string& name, RowLayout layout, std::span<const std::byte> rows);

  AtomicFile file_;
  Hdf5File hdf5_;
  ShardIndex index_;
  std::vector<std::byte> buffer_;
  std::size_t placed_ = 0;  ///< The entries before this one have their address.
  std::uint32_t segments_ = 0;
};

}  // namespace ashlar
