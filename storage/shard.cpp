#include "storage/shard.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "src/base/hash.hpp"
#include "storage/index_table.hpp"
#include "storage/running_checksum.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using Bytes = std::span<const std::byte>;
using Type = Column::Type;

constexpr std::array<Column, 14> index_layout{{{"cell", Type::i64, 3},
                                               {"level", Type::i32},
                                               {"part", Type::i32},
                                               {"count", Type::u64},
                                               {"tag", Type::u64},
                                               {"low", Type::f64, 3},
                                               {"high", Type::f64, 3},
                                               {"shard", Type::u32},
                                               {"segment", Type::u32},
                                               {"offset", Type::u32},
                                               {"unpacked", Type::u32},
                                               {"address", Type::u64},
                                               {"size", Type::u64},
                                               {"checksum", Type::u64}}};
static_assert(sizeof(IndexEntry) == 136);

/// A row of the tables `totals` and `shards`.
struct Named {
  std::array<char, 40> name{};
  double value = 0;

  static Named of(const std::string& name, double value) {
    Named row{.value = value};
    assert(name.size() < row.name.size());
    name.copy(row.name.data(), name.size());
    return row;
  }
};
constexpr std::array<Column, 2> named_layout{{{"name", Type::text, 40}, {"value", Type::f64}}};

constexpr std::array<Column, 4> pages_layout{
    {{"cell", Type::i64, 3}, {"level", Type::i32}, {"part", Type::i32}, {"checksum", Type::u64}}};
/// A shorter index is as quickly read whole.
constexpr std::size_t least_listed_pages = 8;

template <class T>
Bytes bytes_of(const std::vector<T>& values) {
  return std::as_bytes(std::span(values));
}

std::vector<Named> read_table(const File& shard, const ShardTable& table, std::string_view name) {
  if (table.rows > shard.size() || table.address + table.rows * sizeof(Named) > shard.size())
    throw DamagedShard(shard.path(), "the shard is cut short");
  std::vector<Named> rows(table.rows);
  shard.read_at(table.address, std::as_writable_bytes(std::span(rows)));
  if (table.checksum != checksum(bytes_of(rows)))
    throw DamagedShard(shard.path(), fmt::format("the shard's {} table fails its checksum", name));
  return rows;
}

std::string segment_name(std::uint32_t segment) { return fmt::format("data/{}", segment); }

}  // namespace

std::vector<std::string> read_shard_links(const File& shard, const ShardTables& tables) {
  std::vector<std::string> names;
  for (const Named& row : read_table(shard, tables.shards, "shards"))
    names.emplace_back(row.name.data());
  return names;
}

NamedTotals read_shard_totals(const File& shard, const ShardTables& tables) {
  NamedTotals totals;
  for (const Named& row : read_table(shard, tables.totals, "totals"))
    totals[row.name.data()] = row.value;
  return totals;
}

std::vector<std::string> read_shard_links(const fs::path& file) {
  const File shard = open_shard(file, 0);
  return read_shard_links(shard, ShardTables::of(shard));
}

NamedTotals read_shard_totals(const fs::path& file) {
  const File shard = open_shard(file, 0);
  return read_shard_totals(shard, ShardTables::of(shard));
}

ShardWriter::ShardWriter(const fs::path& file, Sync sync)
    : hdf5_(Hdf5File::create(temporary_name(file))),
      file_(file, hdf5_.path(), sync),
      index_(file.parent_path()) {}

void ShardWriter::add_arrays(const RecordInfo& info, std::initializer_list<ArrayBytes> arrays) {
  static constexpr std::array<std::byte, 8> zeros{};
  std::vector<std::uint64_t> header{arrays.size()};
  std::vector<Bytes> pieces(1);
  std::uint64_t size = sizeof size * (arrays.size() + 1);
  for (const auto& [array, item_size] : arrays) {
    size += padded_to_8(array.size());
    header.push_back(array.size());
    pieces.push_back(array);
    pieces.emplace_back(zeros.data(), padded_to_8(array.size()) - array.size());
  }
  pieces[0] = bytes_of(header);
  if (packs_ && size <= buffer_bytes) {
    if (const std::vector<std::byte> packed = pack_record(arrays); packed.size() < size)
      return add_pieces({.info = info, .unpacked = std::uint32_t(size)}, std::array{Bytes(packed)});
  }
  add_pieces({info}, pieces);
}

void ShardWriter::add_pieces(IndexEntry entry, std::span<const Bytes> pieces) {
  RunningChecksum sum;
  for (const Bytes piece : pieces) {
    entry.size += piece.size();
    sum.add(piece);
  }
  entry.checksum = sum.value();
  if (buffer_.size() + entry.size > buffer_bytes || buffered_.size() == IndexSorter::run_entries)
    flush();
  entry.segment = segments_;
  entry.offset = buffer_.size();
  if (entry.size <= buffer_bytes) {
    buffer_.reserve(buffer_bytes);
    for (const Bytes piece : pieces) buffer_.insert(buffer_.end(), piece.begin(), piece.end());
    buffered_.push_back(entry);
    return;
  }
  std::uint64_t at = entry.address = hdf5_.reserve(segment_name(segments_++), {}, entry.size);
  for (const Bytes piece : pieces) {
    file_.file().write_at(at, piece);
    at += piece.size();
  }
  index_.add(entry);
}

void ShardWriter::flush() {
  if (buffer_.empty()) return;
  const std::uint64_t address = hdf5_.reserve(segment_name(segments_++), {}, buffer_.size());
  file_.file().write_at(address, buffer_);
  for (IndexEntry& entry : buffered_) {
    entry.address = address + entry.offset;
    index_.add(entry);
  }
  buffered_.clear();
  buffer_.clear();
  file_.pace();
}

void ShardWriter::absorb(const File& source, bool copy) {
  const fs::path& shard = source.path();
  const ShardTables tables = ShardTables::of(source);
  const IndexTable other(source, tables);
  for (const auto& [name, value] : read_shard_totals(source, tables)) totals_[name] += value;
  if (copy) {
    std::vector<std::byte> bytes;
    for (std::size_t i = 0; i < other.size(); ++i) {
      const Entry entry = other[i];
      bytes.resize(entry.size);
      source.read_at(entry.address, bytes);
      if (checksum(bytes) != entry.checksum)
        throw DamagedShard(shard, "a record fails its checksum");
      add_pieces({.info = entry.info, .unpacked = entry.unpacked}, std::array{Bytes(bytes)});
    }
    return;
  }
  flush();
  links_.push_back(shard.filename());
  std::uint32_t count = 0;
  bool packed = false;
  for (std::size_t i = 0; i < other.size(); ++i) {
    Entry entry = other[i];
    packed |= entry.unpacked > 0;
    count = std::max(count, entry.segment + 1);
    entry.shard = links_.size();
    entry.segment += segments_;
    index_.add(entry);
  }
  // Only other programs follow the links, and packed records are not meant for them.
  for (std::uint32_t i = 0; i < count && !packed; ++i)
    hdf5_.link(segment_name(segments_ + i), links_.back(), segment_name(i));
  segments_ += count;
}

ShardTable ShardWriter::write_table(const std::string& name, RowLayout layout, std::size_t count,
                                    Bytes rows) {
  const ShardTable table{hdf5_.reserve(name, layout, rows.size()), count, checksum(rows)};
  file_.file().write_at(table.address, rows);
  write_checksum(name, table.checksum);
  return table;
}

void ShardWriter::write_checksum(const std::string& table, std::uint64_t sum) {
  file_.file().write_at(hdf5_.reserve("checksums/" + table, checksum_layout, sizeof sum),
                        std::as_bytes(std::span(&sum, 1)));
}

void ShardWriter::write_index(ShardTables& tables) {
  std::uint64_t at = hdf5_.reserve("index", index_layout, index_.size() * sizeof(IndexEntry));
  tables.index = {at, index_.size()};
  RunningChecksum sum;
  const bool lists_pages = index_.size() >= least_listed_pages * IndexTable::page_entries;
  std::vector<IndexTable::PageHead> heads;
  static_assert(IndexSorter::run_entries % IndexTable::page_entries == 0);
  index_.drain([&](std::span<const IndexEntry> entries) {
    file_.file().write_at(at, std::as_bytes(entries));
    sum.add(std::as_bytes(entries));
    at += entries.size_bytes();
    for (const IndexEntry& entry : entries)
      tables.summary.largest_record = std::max(tables.summary.largest_record, entry.memory_bytes());
    for (std::size_t i = 0; lists_pages && i < entries.size(); i += IndexTable::page_entries) {
      const auto page = entries.subspan(i, std::min(IndexTable::page_entries, entries.size() - i));
      heads.push_back({page.front().info.key, checksum(std::as_bytes(page))});
    }
  });
  write_checksum("index", tables.index.checksum = sum.value());
  if (lists_pages)
    tables.summary.pages = write_table("pages", pages_layout, heads.size(), bytes_of(heads));
}

void ShardWriter::commit_as(const fs::path& target) {
  close();
  file_.commit_as(target);
}

void ShardWriter::close() {
  if (std::exchange(closed_, true)) return;
  flush();
  buffer_.shrink_to_fit();

  std::vector<Named> totals;
  for (const auto& [name, value] : totals_) totals.push_back(Named::of(name, value));
  std::vector<Named> shards;
  for (const std::string& name : links_) {
    shards.push_back(Named::of(name, double(shards.size() + 1)));
  }
  ShardTables tables;
  write_index(tables);
  tables.totals = write_table("totals", named_layout, totals.size(), bytes_of(totals));
  tables.shards = write_table("shards", named_layout, shards.size(), bytes_of(shards));
  hdf5_.close();
  tables.append_to(file_.file());
  append_checksum(file_.file());
}

}  // namespace ashlar
