#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "storage/record.hpp"

namespace ashlar {

/// The committed result of one stage: records found by key. A handle, cheap to copy and safe to
/// share among threads. Its index is loaded on first use, so a run can pass over finished stages.
/// Every accessor throws DamagedShard if what it needs is damaged, missing or was dropped.
class Layer {
 public:
  explicit Layer(const std::filesystem::path& folder);

  [[nodiscard]] const std::filesystem::path& folder() const;
  /// The stage's name and fingerprint.
  [[nodiscard]] std::string id() const { return folder().filename(); }

  /// 0 if no task gave this figure. Totals outlive the records of a dropped stage.
  [[nodiscard]] double total(std::string_view name) const;

  /// In key order.
  [[nodiscard]] std::span<const IndexEntry> entries() const;
  /// The entries from `cell` of level 0 to the end.
  [[nodiscard]] std::span<const IndexEntry> entries_from(Vec3l cell) const;
  /// The parts of one cell of level 0.
  [[nodiscard]] std::span<const IndexEntry> find(Vec3l cell) const;
  [[nodiscard]] std::size_t number_of(const IndexEntry& entry) const {
    return &entry - entries().data();
  }

  /// Maps a record. Its checksum is verified the first time.
  [[nodiscard]] Record map(const IndexEntry& entry) const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// The file whose presence marks a stage as finished.
inline constexpr const char* seal_name = "index.h5";
/// The total that marks a seal whose records were dropped.
inline constexpr const char* dropped_total = "dropped";

}  // namespace ashlar
