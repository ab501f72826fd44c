#include "storage/stored_layer.hpp"

#include <fmt/core.h>
#include <algorithm>
#include <atomic>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "src/base/hash.hpp"
#include "storage/record_cache.hpp"
#include "storage/shard.hpp"
#include "storage/stage_folder.hpp"

namespace ashlar {

struct StoredLayer::State {
  static inline std::atomic<std::size_t> count = 0;
  std::size_t serial = count++;
  std::filesystem::path folder;
  std::mutex mutex;
  std::optional<NamedTotals> totals;
  std::atomic<bool> opened = false;
  std::atomic<std::uint64_t> largest_record = 0;  ///< 0 until it is known.
  std::optional<IndexTable> index;
  std::vector<std::string> links;
  std::vector<std::atomic<std::uint8_t>> verified;  ///< A bit for each record.
};

StoredLayer::StoredLayer(const std::filesystem::path& folder) : state_(std::make_shared<State>()) {
  state_->folder = folder;
}

const std::filesystem::path& StoredLayer::folder() const { return state_->folder; }

const NamedTotals& StoredLayer::named_totals() const {
  const std::lock_guard lock(state_->mutex);
  if (!state_->totals) state_->totals = read_shard_totals(folder() / seal_name);
  return *state_->totals;
}

bool StoredLayer::dropped() const { return named_totals().contains(dropped_total); }

void StoredLayer::free_records(std::span<const std::uint32_t> numbers) const {
  StageFolder(folder()).mark_consumed();
  std::map<std::uint32_t, std::vector<std::pair<std::uint64_t, std::uint64_t>>> stretches;
  for (const std::uint32_t number : numbers) {
    // Those in the seal are few.
    if (const Entry entry = index()[number]; entry.shard > 0)
      stretches[entry.shard].emplace_back(entry.address, entry.size);
  }
  for (auto& [shard, some] : stretches) {
    std::ranges::sort(some);
    File file = File::open_to_update(folder() / state_->links[shard - 1]);
    // Only whole blocks are freed, so neighbours go together.
    for (std::size_t i = 0; i < some.size();) {
      auto [start, size] = some[i];
      while (++i < some.size() && some[i].first == start + size) size += some[i].second;
      file.free_space(start, size);
    }
  }
}

std::size_t StoredLayer::tasks() const {
  const auto found = named_totals().find(tasks_total);
  return found == named_totals().end() ? 0 : std::size_t(found->second);
}

std::size_t StoredLayer::records() const {
  if (const auto found = named_totals().find(records_total); found != named_totals().end())
    return std::size_t(found->second);
  return dropped() ? 0 : entries().size();
}

const IndexTable& StoredLayer::index() const {
  if (state_->opened.load(std::memory_order_acquire)) return *state_->index;
  const std::lock_guard lock(state_->mutex);
  if (!state_->opened) {
    const std::filesystem::path seal = folder() / seal_name;
    const File opened = open_shard(seal, 0);
    const ShardTables tables = ShardTables::of(opened);
    // Read anew: the records may have been dropped since the totals were.
    NamedTotals totals = read_shard_totals(opened, tables);
    if (totals.contains(dropped_total)) throw DamagedShard(seal, DamagedShard::dropped_cause);
    state_->links = read_shard_links(opened, tables);
    state_->verified = std::vector<std::atomic<std::uint8_t>>(
        state_->index.emplace(opened, tables).size() / 8 + 1);
    state_->largest_record = tables.summary.largest_record;
    if (!state_->totals) state_->totals = std::move(totals);
    state_->opened = true;
  }
  return *state_->index;
}

Entries StoredLayer::entries() const { return {index(), 0, index().size()}; }

Entries StoredLayer::entries_from(Vec3l cell, int level) const {
  return {index(), index().lower_bound({cell, level, std::numeric_limits<std::int32_t>::min()}),
          index().size()};
}

Entries StoredLayer::find(Vec3l cell, int level) const {
  const Entries rest = entries_from(cell, level);
  std::size_t count = 0;
  for (const Entry entry : rest) {
    if (entry.info.key.cell != cell || entry.info.key.level != level) break;
    ++count;
  }
  return rest.slice(0, count);
}

std::uint64_t StoredLayer::largest_record() const {
  const Entries all = entries();
  std::uint64_t largest = state_->largest_record;
  if (largest > 0) return largest;
  for (const Entry entry : all) largest = std::max(largest, entry.memory_bytes());
  return state_->largest_record = largest;
}

Record StoredLayer::map(const Entry& entry) const {
  RecordCache* cache = RecordCache::in_use();
  const RecordCache::Key key{state_->serial, entry.number};
  if (std::optional<Record> known = cache != nullptr ? cache->find(key) : std::nullopt)
    return std::move(*known);
  std::atomic<std::uint8_t>& verified = state_->verified.at(entry.number / 8);
  const std::uint8_t bit = 1U << entry.number % 8;
  const auto open = [&] {
    return open_shard(folder() / (entry.shard == 0 ? seal_name : state_->links[entry.shard - 1]),
                      0);
  };
  const std::shared_ptr<const File> file = cache != nullptr
                                               ? cache->shard({state_->serial, entry.shard}, open)
                                               : std::make_shared<const File>(open());
  Record record(*file, entry);
  if ((verified & bit) == 0) {
    if (checksum(record.bytes()) != entry.checksum) {
      throw DamagedShard(file->path(),
                         fmt::format("the record at byte {} fails its checksum", entry.address));
    }
    verified |= bit;
  }
  if (entry.unpacked > 0) record.unpack(entry.unpacked, file->path());
  if (cache != nullptr) cache->keep(key, record);
  return record;
}

}  // namespace ashlar
