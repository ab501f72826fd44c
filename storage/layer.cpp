#include "storage/layer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <limits>
#include <mutex>
#include <optional>
#include <vector>

#include "src/base/hash.hpp"
#include "storage/shard.hpp"

namespace ashlar {

struct Layer::State {
  std::filesystem::path folder;
  std::mutex mutex;
  std::optional<Totals> totals;
  std::atomic<bool> loaded = false;
  ShardIndex index;
  std::vector<std::atomic<bool>> verified;
};

Layer::Layer(const std::filesystem::path& folder) : state_(std::make_shared<State>()) {
  state_->folder = folder;
}

const std::filesystem::path& Layer::folder() const { return state_->folder; }

double Layer::total(std::string_view name) const {
  const std::lock_guard lock(state_->mutex);
  if (!state_->totals) state_->totals = read_shard_totals(folder() / seal_name);
  const auto found = state_->totals->find(name);
  return found == state_->totals->end() ? 0 : found->second;
}

std::span<const IndexEntry> Layer::entries() const {
  if (state_->loaded.load(std::memory_order_acquire)) return state_->index.entries;
  const std::lock_guard lock(state_->mutex);
  if (!state_->loaded) {
    state_->index = read_shard_index(folder() / seal_name);
    if (state_->index.totals.contains(dropped_total)) {
      throw DamagedShard(folder() / seal_name, DamagedShard::dropped_cause);
    }
    state_->verified = std::vector<std::atomic<bool>>(state_->index.entries.size());
    state_->loaded = true;
  }
  return state_->index.entries;
}

std::span<const IndexEntry> Layer::entries_from(Vec3l cell) const {
  const std::span<const IndexEntry> all = entries();
  const RecordKey first{cell, 0, std::numeric_limits<std::int32_t>::min()};
  return {std::partition_point(all.begin(), all.end(),
                               [&](const IndexEntry& entry) { return entry.info.key < first; }),
          all.end()};
}

std::span<const IndexEntry> Layer::find(Vec3l cell) const {
  const std::span<const IndexEntry> rest = entries_from(cell);
  std::size_t count = 0;
  while (count < rest.size() && rest[count].info.key.cell == cell) ++count;
  return rest.first(count);
}

Record Layer::map(const IndexEntry& entry) const {
  std::atomic<bool>& verified = state_->verified.at(number_of(entry));
  const std::filesystem::path file =
      folder() / (entry.shard == 0 ? seal_name : state_->index.shards[entry.shard - 1]);
  Record record(file, entry);
  if (!verified) {
    if (checksum(record.bytes()) != entry.checksum) {
      throw DamagedShard(file,
                         fmt::format("the record at byte {} fails its checksum", entry.address));
    }
    verified = true;
  }
  return record;
}

}  // namespace ashlar
