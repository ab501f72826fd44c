// Sorts more records than memory holds.
#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <queue>
#include <vector>

#include "src/base/file.hpp"

namespace ashlar {

/// By the records' `<`. Sorted runs wait in a scratch file, and are merged in one pass.
template <class Record>
class ExternalSort {
  static_assert(std::is_trivially_copyable_v<Record>);

 public:
  ExternalSort(std::filesystem::path folder, std::size_t memory_bytes)
      : folder_(std::move(folder)), run_(std::max<std::size_t>(memory_bytes / sizeof(Record), 1)) {
    held_.reserve(run_);
  }

  [[nodiscard]] std::uint64_t size() const { return written_ + held_.size(); }

  void push(const Record& record) {
    if (held_.size() == run_) write_run();
    held_.push_back(record);
  }

  /// Visits all the records, the least first.
  template <class Visit>
  void drain(const Visit& visit) && {
    if (written_ == 0) {
      std::sort(held_.begin(), held_.end());
      for (const Record& record : held_) visit(record);
      return;
    }
    write_run();
    held_ = std::vector<Record>();
    std::vector<Run> runs;
    for (std::uint64_t first = 0; first < written_; first += run_)
      runs.push_back({first, std::min(first + run_, written_), {}});
    const std::size_t page = std::max<std::size_t>(run_ / runs.size(), 1);
    const auto later = [](const Run* a, const Run* b) { return b->page.back() < a->page.back(); };
    std::priority_queue<Run*, std::vector<Run*>, decltype(later)> queue(later);
    for (Run& run : runs) {
      if (refill(run, page)) queue.push(&run);
    }
    while (!queue.empty()) {
      Run* const run = queue.top();
      queue.pop();
      visit(run->page.back());
      run->page.pop_back();
      if (!run->page.empty() || refill(*run, page)) queue.push(run);
    }
  }

 private:
  struct Run {
    std::uint64_t next, end;
    std::vector<Record> page;  ///< The least last.
  };

  void write_run() {
    if (!file_) file_ = File::scratch(folder_);
    std::sort(held_.begin(), held_.end());
    file_->write_at(written_ * sizeof(Record), std::as_bytes(std::span(held_)));
    written_ += held_.size();
    held_.clear();
  }

  bool refill(Run& run, std::size_t most) const {
    run.page.resize(std::min<std::uint64_t>(most, run.end - run.next));
    file_.value().read_at(run.next * sizeof(Record), std::as_writable_bytes(std::span(run.page)));
    run.next += run.page.size();
    std::ranges::reverse(run.page);
    return !run.page.empty();
  }

  std::filesystem::path folder_;
  std::size_t run_;
  std::vector<Record> held_;
  std::optional<File> file_;
  std::uint64_t written_ = 0;
};

}  // namespace ashlar
