#include "storage/record_cache.hpp"

namespace ashlar {
namespace {

/// With its nodes in the list and the map.
std::size_t bytes_to_hold(const Record& record) { return record.bytes().size() + 256; }

/// Far below the usual limit of 1,024 open files.
constexpr std::size_t most_open_shards = 64;

}  // namespace

std::optional<Record> RecordCache::find(Key key) {
  const std::lock_guard lock(mutex_);
  const auto found = places_.find(key);
  if (found == places_.end()) return std::nullopt;
  by_use_.splice(by_use_.begin(), by_use_, found->second);
  return found->second->second;
}

std::shared_ptr<const File> RecordCache::shard(Key key, const std::function<File()>& open) {
  if (const std::lock_guard lock(mutex_); shards_.contains(key)) return shards_.at(key);
  auto file = std::make_shared<const File>(open());
  const std::lock_guard lock(mutex_);
  if (shards_.size() == most_open_shards) shards_.clear();
  return shards_[key] = std::move(file);
}

void RecordCache::keep(Key key, const Record& record) {
  if (bytes_to_hold(record) > capacity_ / 8) return;
  const std::lock_guard lock(mutex_);
  if (places_.contains(key)) return;
  by_use_.emplace_front(key, record);
  places_[key] = by_use_.begin();
  for (held_ += bytes_to_hold(record); held_ > capacity_; by_use_.pop_back()) {
    held_ -= bytes_to_hold(by_use_.back().second);
    places_.erase(by_use_.back().first);
  }
}

}  // namespace ashlar
