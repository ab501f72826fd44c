// E57 cuts its content into pages, each of which ends with a CRC-32C.
#pragma once

#include <cstring>
#include <optional>
#include <span>
#include <string>

#include "src/io/read/stream/input_stream.hpp"

namespace ashlar::e57 {

template <class T>
T load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

/// Offsets are logical, without the checksums, unless they are called physical.
class PagedFile {
 public:
  /// \throws InputError if the header is not sound, or the file is shorter than it says
  explicit PagedFile(const std::filesystem::path& path);

  /// Going back in a compressed file reads it again from its start.
  void read(std::uint64_t offset, std::span<char> bytes);
  [[nodiscard]] std::string read_xml();

  [[nodiscard]] std::uint64_t logical(std::uint64_t physical) const;
  [[nodiscard]] std::uint64_t size() const { return length_ / page_.size() * payload(); }
  [[nodiscard]] std::uint64_t xml_offset() const { return xml_offset_; }
  [[nodiscard]] bool seekable() const { return input_.size().has_value(); }

  [[noreturn]] void fail(std::uint64_t offset, std::string_view cause,
                         std::string_view remedy = "copy or export the file again") const;

 private:
  [[nodiscard]] std::size_t payload() const { return page_.size() - 4; }
  void load_page(std::uint64_t number);

  InputStream input_;
  std::string page_;
  std::optional<std::uint64_t> loaded_;
  std::uint64_t length_ = 0;
  std::uint64_t xml_offset_ = 0;
  std::uint64_t xml_length_ = 0;
};

}  // namespace ashlar::e57
