// Buffered reading of bytes and lines, with the position that an error message needs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>

#include "src/io/read/stream/byte_source.hpp"

namespace ashlar {

/// Text arrives as UTF-8 if it was UTF-16 or UTF-32, and a CR that ends a line alone as LF.
enum class Content { bytes, text };

/// A view that it returns is valid until the next call that reads or moves.
class InputStream {
 public:
  static constexpr std::size_t longest_line = 256 << 10;

  /// \throws InputError if the file is missing or empty
  explicit InputStream(std::filesystem::path path, Content content = Content::bytes);

  /// All the buffered bytes ahead: fewer than `least` only where the file ends.
  /// \pre least <= longest_line + 1
  std::string_view peek(std::size_t least) {
    while (end_ - at_ < least && refill()) {
    }
    return {buffer_.get() + at_, end_ - at_};
  }

  /// \pre the last peek() showed at least `count` bytes
  void consume(std::size_t count) { at_ += count; }

  /// \return how many bytes were passed: fewer than `count` only where the file ends
  std::uint64_t skip(std::uint64_t count);

  /// The next line, without its LF or CRLF, or the UTF-8 byte-order mark that may begin a file.
  /// \return false at the end of the file
  /// \throws InputError if the line is longer than `longest_line`
  bool read_line(std::string_view& line);

  /// Moves to the first line that starts at or after `offset`.
  /// \pre size() is known, and at least `offset`
  void seek_line(std::uint64_t offset);

  /// Throws InputError for the line that was read last.
  [[noreturn]] void fail_at_line(std::string_view cause, std::string_view remedy) const;
  /// Throws InputError for the next byte.
  [[noreturn]] void fail_at_byte(std::string_view cause, std::string_view remedy) const;

  [[nodiscard]] std::uint64_t offset() const { return buffer_offset_ + at_; }
  /// Known only for an uncompressed file.
  [[nodiscard]] std::optional<std::uint64_t> size() const { return source_->size(); }
  [[nodiscard]] std::size_t memory() const { return source_->memory(); }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  bool refill();
  void mend_line_ends(std::size_t from);
  void seek(std::uint64_t offset);

  std::filesystem::path path_;
  Content content_;
  std::unique_ptr<ByteSource> source_;
  std::unique_ptr<char[]> buffer_;
  std::size_t at_ = 0;
  std::size_t end_ = 0;
  std::uint64_t buffer_offset_ = 0;
  std::uint64_t seek_offset_ = 0;
  std::uint64_t lines_since_seek_ = 0;
};

/// For a format whose header says whether text or bytes follow it.
[[nodiscard]] Content content_marked_by(const std::filesystem::path& path,
                                        std::string_view text_mark);

}  // namespace ashlar
