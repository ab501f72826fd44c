#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <set>
#include <utility>
#include <vector>

#include "storage/record.hpp"
#include "storage/shard_tables.hpp"

namespace ashlar {

/// An index entry, and its place in key order.
struct Entry : IndexEntry {
  std::size_t number = 0;
};

/// The index of a shard, read from its file a page at a time, so that it takes at most
/// `most_cached_bytes` and a third of a byte for each record. Any thread may use it.
class IndexTable {
 public:
  static constexpr std::size_t page_entries = 128;
  /// A halo's rows lie in a few dozen pages, and the next brick's mostly in the same.
  static constexpr std::size_t cached_pages = 128;
  static constexpr std::size_t most_cached_bytes = cached_pages * page_entries * sizeof(IndexEntry);

  struct PageHead {
    RecordKey first;
    std::uint64_t checksum = 0;
  };

  /// Reads the whole table once, unless the shard lists its pages. \throws DamagedShard
  IndexTable(const File& shard, const ShardTables& tables);
  ~IndexTable();

  /// Empties the cache of every table of the process.
  static void forget_all_pages();

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] Entry operator[](std::size_t number) const;
  /// The number of the first entry whose key is not less.
  [[nodiscard]] std::size_t lower_bound(const RecordKey& key) const;

 private:
  using Page = std::shared_ptr<const std::vector<IndexEntry>>;
  /// \return whether they are there, and sound
  bool read_heads(const File& shard, const ShardTable& pages);
  void find_heads(const File& shard, std::uint64_t sum);
  [[nodiscard]] Page read_page(const File& shard, std::size_t number) const;
  [[nodiscard]] Page page(std::size_t number) const;

  static inline std::mutex open_mutex;
  static inline std::set<const IndexTable*> open_tables;

  std::filesystem::path file_;
  std::uint64_t address_ = 0;
  std::size_t size_ = 0;
  std::vector<PageHead> heads_;
  mutable std::mutex mutex_;
  mutable std::array<std::pair<std::size_t, Page>, cached_pages> cache_;
};

}  // namespace ashlar
