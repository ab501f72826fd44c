// Sequences of records that are too long for memory.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <span>
#include <type_traits>
#include <vector>

#include "src/base/file.hpp"

namespace ashlar {

/// Several append-only streams in one scratch file. A stream is a chain of pages, each starting
/// with the offset of the next, so that no index in memory grows with the data.
template <class Record>
class Spill {
  static_assert(std::is_trivially_copyable_v<Record>);
  static constexpr std::size_t link_bytes = sizeof(std::uint64_t);
  static constexpr std::size_t largest_page = std::size_t{256} << 10;

 public:
  /// Goes through one stream in order. The spill must stay where it is meanwhile.
  class Reader {
   public:
    [[nodiscard]] bool done() const { return left_ == 0; }

    Record next() {
      assert(!done());
      if (at_ == page_.size()) load();
      Record record;
      std::memcpy(&record, page_.data() + at_, sizeof record);
      at_ += sizeof record;
      --left_;
      return record;
    }

   private:
    friend Spill;
    Reader(const Spill& spill, std::uint64_t offset, std::uint64_t records)
        : spill_(&spill), offset_(offset), left_(records) {}

    void load() {
      page_.resize(
          std::min<std::uint64_t>(spill_->page_bytes_, link_bytes + left_ * sizeof(Record)));
      spill_->file_.read_at(offset_, page_);
      std::memcpy(&offset_, page_.data(), link_bytes);
      at_ = link_bytes;
    }

    const Spill* spill_;
    std::uint64_t offset_;
    std::uint64_t left_;
    std::vector<std::byte> page_;
    std::size_t at_ = 0;
  };

  /// \param buffer_bytes what writing, or reading, all the streams at once may take
  Spill(const std::filesystem::path& folder, std::size_t streams, std::size_t buffer_bytes)
      : file_(File::scratch(folder)), streams_(streams) {
    const std::size_t share = std::clamp(buffer_bytes / streams, sizeof(Record), largest_page);
    page_bytes_ = link_bytes + share / sizeof(Record) * sizeof(Record);
    for (Stream& stream : streams_) stream.first_page = stream.open_page = reserve_page();
  }

  [[nodiscard]] std::size_t streams() const { return streams_.size(); }
  [[nodiscard]] std::uint64_t size(std::size_t stream) const { return streams_[stream].records; }

  void push(std::size_t index, const Record& record) {
    Stream& stream = streams_[index];
    if (stream.filled == stream.page.size()) turn_page(stream);
    std::memcpy(stream.page.data() + stream.filled, &record, sizeof record);
    stream.filled += sizeof record;
    ++stream.records;
  }

  /// Ends the writing of a stream, and frees its buffer.
  void close(std::size_t index) {
    Stream& stream = streams_[index];
    file_.write_at(stream.open_page, std::span(stream.page).first(stream.filled));
    stream.page = std::vector<std::byte>();
    stream.filled = 0;
    stream.closed = true;
  }

  void close_all() {
    for (std::size_t stream = 0; stream < streams(); ++stream) close(stream);
  }

  /// \pre the stream is closed; others may still be written
  [[nodiscard]] Reader read(std::size_t stream) const {
    assert(streams_[stream].closed);
    return {*this, streams_[stream].first_page, size(stream)};
  }

  template <class Visit>
  void for_each(std::size_t stream, const Visit& visit) const {
    for (Reader reader = read(stream); !reader.done();) visit(reader.next());
  }

 private:
  struct Stream {
    std::vector<std::byte> page;
    std::size_t filled = 0;
    std::uint64_t records = 0;
    std::uint64_t first_page = 0;
    std::uint64_t open_page = 0;
    bool closed = false;
  };

  std::uint64_t reserve_page() { return pages_++ * page_bytes_; }

  void turn_page(Stream& stream) {
    assert(!stream.closed);
    if (stream.page.empty()) {
      stream.page.resize(page_bytes_);
    } else {
      const std::uint64_t next = reserve_page();
      std::memcpy(stream.page.data(), &next, link_bytes);
      file_.write_at(stream.open_page, stream.page);
      stream.open_page = next;
    }
    stream.filled = link_bytes;
  }

  File file_;
  std::vector<Stream> streams_;
  std::size_t page_bytes_ = 0;
  std::uint64_t pages_ = 0;
};

}  // namespace ashlar
