#include "src/io/read/stream/input_stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <cstring>
#include <utility>

#include "src/base/error.hpp"
#include "src/io/read/stream/wide_text.hpp"

namespace ashlar {
namespace {

// Small enough that the bytes are still in the processor's cache when they are decoded.
constexpr std::size_t refill_bytes = 128 << 10;
constexpr std::size_t lookahead_bytes = 2;

std::uint64_t count_line_ends(const std::filesystem::path& path, Content content,
                              std::uint64_t before_offset) {
  InputStream input(path, content);
  std::uint64_t count = 0;
  while (input.offset() < before_offset) {
    const std::string_view bytes = input.peek(1).substr(0, before_offset - input.offset());
    if (bytes.empty()) break;
    count += std::count(bytes.begin(), bytes.end(), '\n');
    input.consume(bytes.size());
  }
  return count;
}

}  // namespace

InputStream::InputStream(std::filesystem::path path, Content content)
    : path_(std::move(path)),
      content_(Content::bytes),
      source_(open_bytes(path_)),
      buffer_(new char[longest_line + refill_bytes + lookahead_bytes]) {
  if (peek(1).empty()) fail_at_byte("the file is empty", "copy or export the file again");
  if (content == Content::bytes) return;
  if (const char* encoding = wide_encoding(peek(1024))) {
    source_ = open_wide_text(path_, encoding);
    end_ = 0;
  }
  content_ = content;
  mend_line_ends(0);
}

void InputStream::mend_line_ends(std::size_t from) {
  char* const bytes = buffer_.get();
  // What a CR means depends on the byte after it.
  for (std::size_t i = 0; i < lookahead_bytes && end_ > from && bytes[end_ - 1] == '\r'; ++i)
    end_ += source_->read({bytes + end_, 1});
  const std::string_view text(bytes, end_);
  for (std::size_t at = text.find('\r', from); at != std::string_view::npos;
       at = text.find('\r', at + 1)) {
    // CR CR LF is what CRLF becomes when Windows converts it once more.
    if (!text.substr(at).starts_with("\r\n") && !text.substr(at).starts_with("\r\r\n"))
      bytes[at] = '\n';
  }
}

bool InputStream::refill() {
  assert(end_ - at_ <= longest_line);
  std::memmove(buffer_.get(), buffer_.get() + at_, end_ - at_);
  buffer_offset_ += at_;
  end_ -= std::exchange(at_, 0);
  const std::size_t got = source_->read({buffer_.get() + end_, refill_bytes});
  end_ += got;
  if (content_ == Content::text) mend_line_ends(end_ - got);
  return got > 0;
}

void InputStream::seek(std::uint64_t offset) {
  source_->seek(offset);
  buffer_offset_ = seek_offset_ = offset;
  at_ = end_ = lines_since_seek_ = 0;
}

std::uint64_t InputStream::skip(std::uint64_t count) {
  const std::uint64_t start = offset();
  if (count > end_ - at_ && size()) {
    seek(start + std::min(count, *size() - start));
    return offset() - start;
  }
  while (offset() - start < count && !peek(1).empty()) {
    consume(std::min<std::uint64_t>(count - (offset() - start), end_ - at_));
  }
  return offset() - start;
}

bool InputStream::read_line(std::string_view& line) {
  std::string_view bytes = peek(1);
  if (bytes.empty()) return false;
  ++lines_since_seek_;
  std::size_t length = bytes.find('\n');
  if (length == std::string_view::npos) {
    bytes = peek(longest_line + 1);
    length = std::min(bytes.find('\n'), bytes.size());
  }
  if (length > longest_line) {
    fail_at_line(fmt::format("the line is longer than {} KiB", longest_line >> 10),
                 "check that the file is text, with one record a line");
  }
  line = bytes.substr(0, length);
  if (offset() == 0 && line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);
  while (line.ends_with('\r')) line.remove_suffix(1);
  consume(std::min(length + 1, bytes.size()));
  return true;
}

void InputStream::seek_line(std::uint64_t offset) {
  // Starting one byte early keeps a line that begins exactly at the offset.
  seek(offset == 0 ? 0 : offset - 1);
  std::string_view partial;
  if (offset > 0) read_line(partial);
}

void InputStream::fail_at_line(std::string_view cause, std::string_view remedy) const {
  // The lines that a seek jumped over are counted only now, or every slice would read them all.
  const std::uint64_t jumped =
      seek_offset_ == 0 ? 0 : count_line_ends(path_, content_, seek_offset_);
  throw InputError(path_, LineNumber{jumped + lines_since_seek_}, cause, remedy);
}

void InputStream::fail_at_byte(std::string_view cause, std::string_view remedy) const {
  throw InputError(path_, ByteOffset{offset()}, cause, remedy);
}

Content content_marked_by(const std::filesystem::path& path, std::string_view text_mark) {
  InputStream input(path, Content::text);
  return input.peek(4096).substr(0, 4096).find(text_mark) != std::string_view::npos
             ? Content::text
             : Content::bytes;
}

}  // namespace ashlar
