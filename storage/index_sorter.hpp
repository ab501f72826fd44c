#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "src/base/file.hpp"
#include "storage/record.hpp"

namespace ashlar {

/// Puts any number of index entries into key order, by an external merge sort. Equal keys keep the
/// order that they came in.
class IndexSorter {
 public:
  static constexpr std::size_t run_entries = 4096;
  /// A run, the sort's copy of it, and the merge's heap.
  static constexpr std::size_t memory_bytes = 3 * run_entries * sizeof(IndexEntry);

  explicit IndexSorter(std::filesystem::path scratch_folder) : folder_(std::move(scratch_folder)) {}

  void add(const IndexEntry& entry);
  [[nodiscard]] std::size_t size() const { return spilled_ + run_.size(); }
  /// Hands all over, a stretch at a time.
  void drain(const std::function<void(std::span<const IndexEntry>)>& take);

 private:
  void sort_run();
  void spill();

  std::filesystem::path folder_;
  std::optional<File> scratch_;
  std::vector<IndexEntry> run_;
  std::size_t spilled_ = 0;
};

}  // namespace ashlar
