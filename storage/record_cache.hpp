#pragma once

#include <cstddef>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "storage/record.hpp"

namespace ashlar {

/// The records that were read last. A brick's record lies in the halos of up to 26 others, whose
/// turns mostly come soon after. Any thread may use it.
class RecordCache {
 public:
  /// The serial numbers of a layer's handle, and of a record in it.
  using Key = std::pair<std::size_t, std::size_t>;

  explicit RecordCache(std::size_t bytes) : capacity_(bytes) {}

  [[nodiscard]] std::optional<Record> find(Key key);
  void keep(Key key, const Record& record);
  /// Opening a shard costs as much as reading a small record, so the last few stay open.
  /// \param key a layer's handle, and its shard
  [[nodiscard]] std::shared_ptr<const File> shard(Key key, const std::function<File()>& open);

  /// While one lives, the layers that this thread reads go through the cache.
  class Use {
   public:
    explicit Use(RecordCache* cache) : outer_(std::exchange(current, cache)) {}
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use() { current = outer_; }

   private:
    RecordCache* outer_;
  };
  [[nodiscard]] static RecordCache* in_use() { return current; }

 private:
  static inline thread_local RecordCache* current = nullptr;

  std::size_t capacity_, held_ = 0;
  std::mutex mutex_;
  std::list<std::pair<Key, Record>> by_use_;  ///< The latest first.
  std::map<Key, decltype(by_use_)::iterator> places_;
  std::map<Key, std::shared_ptr<const File>> shards_;
};

}  // namespace ashlar
