// Where a shard's tables lie. Its last bytes say so, since asking HDF5 takes ten times as long as
// reading them, and a lock that all threads share. See docs/developers/store-format.md.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>

#include "src/base/file.hpp"

namespace ashlar {

struct ShardTable {
  std::uint64_t address = 0, rows = 0, checksum = 0;
};

/// What spares a reader going through the whole index. Zeros where a shard does not say.
struct IndexSummary {
  ShardTable pages;
  std::uint64_t largest_record = 0;
};

struct ShardTables {
  /// As the datasets are named.
  static constexpr std::array names{"index", "totals", "shards"};

  ShardTable index, totals, shards;
  IndexSummary summary = {};

  /// Before the checksum of the whole file.
  void append_to(File& shard) const;
  /// \throws DamagedShard
  [[nodiscard]] static ShardTables of(const File& shard);
};

}  // namespace ashlar
