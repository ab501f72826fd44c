#include "storage/index_sorter.hpp"

#include <algorithm>
#include <functional>
#include <queue>
#include <span>
#include <vector>

namespace ashlar {
namespace {

/// The entries of one sorted run that are still to be merged.
class RunReader {
 public:
  RunReader(const File& file, std::size_t begin, std::size_t end, std::size_t buffered)
      : file_(&file), next_(begin), end_(end), buffered_(buffered) {
    fill();
  }

  [[nodiscard]] bool empty() const { return buffer_.empty(); }
  [[nodiscard]] const IndexEntry& front() const { return buffer_[at_]; }
  void pop() {
    if (++at_ == buffer_.size()) fill();
  }

 private:
  void fill() {
    buffer_.resize(std::min(buffered_, end_ - next_));
    file_->read_at(next_ * sizeof(IndexEntry), std::as_writable_bytes(std::span(buffer_)));
    next_ += buffer_.size();
    at_ = 0;
  }

  const File* file_;
  std::size_t next_, end_, buffered_, at_ = 0;
  std::vector<IndexEntry> buffer_;
};

}  // namespace

void IndexSorter::add(const IndexEntry& entry) {
  if (run_.size() == run_entries) spill();
  run_.push_back(entry);
}

void IndexSorter::sort_run() {
  std::stable_sort(run_.begin(), run_.end(), [](const IndexEntry& a, const IndexEntry& b) {
    return a.info.key < b.info.key;
  });
}

void IndexSorter::spill() {
  sort_run();
  if (!scratch_) scratch_ = File::scratch(folder_);
  scratch_->write_at(spilled_ * sizeof(IndexEntry), std::as_bytes(std::span(run_)));
  spilled_ += run_.size();
  run_.clear();
}

void IndexSorter::drain(const std::function<void(std::span<const IndexEntry>)>& take) {
  if (!scratch_) {
    sort_run();
    return take(run_);
  }
  spill();
  std::vector<RunReader> runs;
  const std::size_t buffered = 1 + run_entries * run_entries / spilled_;
  for (std::size_t begin = 0; begin < spilled_; begin += run_entries)
    runs.emplace_back(*scratch_, begin, std::min(spilled_, begin + run_entries), buffered);
  const auto later = [&](std::size_t a, std::size_t b) {
    const RecordKey& first = runs[a].front().info.key;
    const RecordKey& second = runs[b].front().info.key;
    return second < first || (!(first < second) && b < a);
  };
  std::priority_queue<std::size_t, std::vector<std::size_t>, decltype(later)> heap(later);
  for (std::size_t run = 0; run < runs.size(); ++run) heap.push(run);
  while (!heap.empty()) {
    const std::size_t run = heap.top();
    heap.pop();
    run_.push_back(runs[run].front());
    runs[run].pop();
    if (!runs[run].empty()) heap.push(run);
    if (run_.size() < run_entries && !heap.empty()) continue;
    take(run_);
    run_.clear();
  }
}

}  // namespace ashlar
