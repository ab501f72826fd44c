// An array that may be too long for memory.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "src/base/file.hpp"

namespace ashlar {

/// Holds some pages, and the others in a scratch file, which a short array never needs.
template <class T, std::size_t held_pages = 2048>
class PagedArray {
  static_assert(std::is_trivially_copyable_v<T>);
  static constexpr std::size_t page_items = 128;

 public:
  static constexpr std::size_t memory_bytes = held_pages * page_items * sizeof(T);

  explicit PagedArray(std::filesystem::path folder)
      : folder_(std::move(folder)), pages_(held_pages) {}

  [[nodiscard]] std::uint64_t size() const { return size_; }
  void push_back(const T& item) { change(size_++) = item; }
  /// \pre i < size()
  [[nodiscard]] T operator[](std::uint64_t i) { return page_of(i).items[i % page_items]; }
  /// The reference holds until the next call.
  T& change(std::uint64_t i) {
    Page& page = page_of(i);
    page.changed = true;
    return page.items[i % page_items];
  }

 private:
  struct Page {
    std::uint64_t number = UINT64_MAX;
    bool changed = false;
    std::vector<T> items;
  };

  Page& page_of(std::uint64_t i) {
    Page& page = pages_[i / page_items % held_pages];
    if (page.number != i / page_items) turn(page, i / page_items);
    return page;
  }

  void turn(Page& page, std::uint64_t number) {
    constexpr std::uint64_t bytes = page_items * sizeof(T);
    if (page.changed) {
      if (!file_) file_ = File::scratch(folder_);
      file_->write_at(page.number * bytes, std::as_bytes(std::span(page.items)));
    }
    page.items.resize(page_items);
    if (file_ && number < begun_)
      file_->read_at(number * bytes, std::as_writable_bytes(std::span(page.items)));
    begun_ = std::max(begun_, number + 1);
    page.number = number;
    page.changed = false;
  }

  std::filesystem::path folder_;
  std::vector<Page> pages_;
  std::optional<File> file_;
  std::uint64_t size_ = 0, begun_ = 0;
};

}  // namespace ashlar
