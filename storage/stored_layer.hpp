#pragma once

#include <cassert>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "storage/index_table.hpp"

namespace ashlar {

/// A stretch of an index. It is valid for as long as its layer is, and gives entries by value.
class Entries {
 public:
  Entries() = default;
  Entries(const IndexTable& table, std::size_t begin, std::size_t end)
      : table_(&table), begin_(begin), end_(end) {}

  struct Iterator {
    const IndexTable* table;
    std::size_t number;

    Entry operator*() const { return (*table)[number]; }
    void operator++() { ++number; }
    friend bool operator==(Iterator, Iterator) = default;
  };
  [[nodiscard]] Iterator begin() const { return {table_, begin_}; }
  [[nodiscard]] Iterator end() const { return {table_, end_}; }

  [[nodiscard]] std::size_t size() const { return end_ - begin_; }
  [[nodiscard]] bool empty() const { return begin_ == end_; }
  Entry operator[](std::size_t i) const {
    assert(i < size());
    return (*table_)[begin_ + i];
  }
  [[nodiscard]] Entry front() const { return (*this)[0]; }
  [[nodiscard]] Entries slice(std::size_t begin, std::size_t end) const {
    return {*table_, begin_ + begin, begin_ + end};
  }

 private:
  const IndexTable* table_ = nullptr;
  std::size_t begin_ = 0, end_ = 0;
};

/// The committed result of one stage, as bytes: records found by key. A handle, cheap to copy and
/// safe to share among threads. Its index is opened on first use, so a run can pass over finished
/// stages. Every accessor throws DamagedShard if what it needs is damaged, missing or was dropped.
class StoredLayer {
 public:
  explicit StoredLayer(const std::filesystem::path& folder);

  [[nodiscard]] const std::filesystem::path& folder() const;
  /// The stage's name and fingerprint.
  [[nodiscard]] std::string id() const { return folder().filename(); }

  /// They outlive the records of a dropped stage.
  [[nodiscard]] const NamedTotals& named_totals() const;
  [[nodiscard]] bool dropped() const;
  /// How many tasks made it.
  [[nodiscard]] std::size_t tasks() const;
  /// How many it has, or had before it was dropped.
  [[nodiscard]] std::size_t records() const;

  /// In key order.
  [[nodiscard]] Entries entries() const;
  /// The entries from `cell` to the end.
  [[nodiscard]] Entries entries_from(Vec3l cell, int level = 0) const;
  /// The parts of one cell.
  [[nodiscard]] Entries find(Vec3l cell, int level = 0) const;
  /// In memory.
  [[nodiscard]] std::uint64_t largest_record() const;

  /// Maps a record. Its checksum is verified the first time.
  [[nodiscard]] Record map(const Entry& entry) const;

  /// Gives back the disk space of records that nothing will read again, where the file system can.
  /// To read one all the same is to meet damage.
  void free_records(std::span<const std::uint32_t> numbers) const;

 private:
  struct State;
  [[nodiscard]] const IndexTable& index() const;

  std::shared_ptr<State> state_;
};

/// The file whose presence marks a stage as finished.
inline constexpr const char* seal_name = "index.h5";
/// The total that marks a seal whose records were dropped.
inline constexpr const char* dropped_total = "dropped";
/// The total to which each task adds 1.
inline constexpr const char* tasks_total = "tasks";
/// The total to which each task adds the number of its records. Older stages lack it.
inline constexpr const char* records_total = "records";

}  // namespace ashlar
