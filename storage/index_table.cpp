#include "storage/index_table.hpp"

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "src/base/file.hpp"
#include "src/base/hash.hpp"
#include "storage/hdf5_file.hpp"
#include "storage/running_checksum.hpp"

namespace ashlar {
namespace {

std::span<const std::byte> bytes_of(const std::vector<IndexEntry>& entries) {
  return std::as_bytes(std::span(entries));
}

[[noreturn]] void fail_checksum(const std::filesystem::path& file) {
  throw DamagedShard(file, "the shard's index table fails its checksum");
}

}  // namespace

IndexTable::IndexTable(const File& shard, const ShardTables& tables)
    : file_(shard.path()), address_(tables.index.address), size_(tables.index.rows) {
  const std::uint64_t bytes = shard.size();
  if (size_ > bytes || address_ + size_ * sizeof(IndexEntry) > bytes)
    throw DamagedShard(file_, "the shard is cut short");
  cache_.fill({SIZE_MAX, nullptr});
  if (!read_heads(shard, tables.summary.pages)) find_heads(shard, tables.index.checksum);
  const std::lock_guard lock(open_mutex);
  open_tables.insert(this);
}

bool IndexTable::read_heads(const File& shard, const ShardTable& pages) {
  if (pages.rows == 0 || pages.rows != (size_ + page_entries - 1) / page_entries) return false;
  heads_.resize(pages.rows);
  shard.read_at(pages.address, std::as_writable_bytes(std::span(heads_)));
  return checksum(std::as_bytes(std::span(heads_))) == pages.checksum;
}

void IndexTable::find_heads(const File& shard, std::uint64_t sum) {
  heads_.clear();
  RunningChecksum found;
  for (std::size_t number = 0; number * page_entries < size_; ++number) {
    const Page entries = read_page(shard, number);
    found.add(bytes_of(*entries));
    heads_.push_back({entries->front().info.key, checksum(bytes_of(*entries))});
    cache_[number % cached_pages] = {number, entries};
  }
  if (found.value() != sum) fail_checksum(file_);
}

IndexTable::~IndexTable() {
  const std::lock_guard lock(open_mutex);
  open_tables.erase(this);
}

void IndexTable::forget_all_pages() {
  const std::lock_guard all(open_mutex);
  for (const IndexTable* table : open_tables) {
    const std::lock_guard lock(table->mutex_);
    table->cache_.fill({SIZE_MAX, nullptr});
  }
}

IndexTable::Page IndexTable::read_page(const File& shard, std::size_t number) const {
  std::vector<IndexEntry> entries(std::min(page_entries, size_ - number * page_entries));
  const std::uint64_t start = address_ + number * page_entries * sizeof(IndexEntry);
  shard.read_at(start, std::as_writable_bytes(std::span(entries)));
  return std::make_shared<const std::vector<IndexEntry>>(std::move(entries));
}

IndexTable::Page IndexTable::page(std::size_t number) const {
  std::pair<std::size_t, Page>& slot = cache_[number % cached_pages];
  if (const std::lock_guard lock(mutex_); slot.first == number) return slot.second;
  Page entries = read_page(open_shard(file_, address_ + size_ * sizeof(IndexEntry)), number);
  if (checksum(bytes_of(*entries)) != heads_[number].checksum) fail_checksum(file_);
  const std::lock_guard lock(mutex_);
  slot = {number, entries};
  return entries;
}

Entry IndexTable::operator[](std::size_t number) const {
  assert(number < size_);
  const std::pair<std::size_t, Page>& slot = cache_[number / page_entries % cached_pages];
  if (const std::lock_guard lock(mutex_); slot.first == number / page_entries)
    return {(*slot.second)[number % page_entries], number};
  return {(*page(number / page_entries))[number % page_entries], number};
}

std::size_t IndexTable::lower_bound(const RecordKey& key) const {
  const std::size_t after =
      std::partition_point(heads_.begin(), heads_.end(),
                           [&](const PageHead& head) { return head.first < key; }) -
      heads_.begin();
  if (after == 0) return 0;
  const Page entries = page(after - 1);
  return (after - 1) * page_entries +
         (std::partition_point(entries->begin(), entries->end(),
                               [&](const IndexEntry& entry) { return entry.info.key < key; }) -
          entries->begin());
}

}  // namespace ashlar
