#include "storage/shard_tables.hpp"

#include <vector>

#include "src/base/hash.hpp"
#include "storage/hdf5_file.hpp"
#include "storage/record.hpp"

namespace ashlar {
namespace {

template <class T>
struct Checked {
  T value = {};
  std::uint64_t sum = 0;

  static Checked of(const T& value) {
    return {value, checksum(std::as_bytes(std::span(&value, 1)))};
  }
  [[nodiscard]] bool is_sound() const { return sum == of(value).sum; }
};

/// Some shards of version 3 have only the tables.
struct Footer {
  Checked<IndexSummary> summary;
  Checked<std::array<ShardTable, 3>> tables;
};

/// For the shards of versions 1 and 2, and any whose footer is damaged.
ShardTables ask_hdf5(const std::filesystem::path& file) {
  const Hdf5File hdf5 = Hdf5File::open(file);
  const auto locate = [&](const std::string& name) {
    const Hdf5File::Extent extent = hdf5.locate(name);
    const auto sums = hdf5.read<std::uint64_t>("checksums/" + name, checksum_layout);
    if (sums.size() != 1) throw DamagedShard(file, "the shard is damaged");
    return ShardTable{extent.address, extent.rows, sums[0]};
  };
  const auto& [index, totals, shards] = ShardTables::names;
  return {locate(index), locate(totals), locate(shards)};
}

}  // namespace

void ShardTables::append_to(File& shard) const {
  const Footer footer{decltype(Footer::summary)::of(summary),
                      decltype(Footer::tables)::of({index, totals, shards})};
  shard.write_at(shard.size(), std::as_bytes(std::span(&footer, 1)));
}

ShardTables ShardTables::of(const File& shard) {
  Footer footer;
  const std::uint64_t size = shard.size(), from_end = sizeof footer + sizeof(std::uint64_t);
  if (size >= from_end)
    shard.read_at(size - from_end, std::as_writable_bytes(std::span(&footer, 1)));
  if (!footer.tables.is_sound()) return ask_hdf5(shard.path());
  const auto& [index, totals, shards] = footer.tables.value;
  return {index, totals, shards, footer.summary.is_sound() ? footer.summary.value : IndexSummary{}};
}

}  // namespace ashlar
