#include "src/io/read/pcd/lzf_stream.hpp"

namespace ashlar::pcd {
namespace {

constexpr std::size_t window_bytes = 8192;

}  // namespace

LzfStream::LzfStream(const std::filesystem::path& path, std::uint64_t offset,
                     std::uint64_t packed_bytes)
    : input_(path), end_(offset + packed_bytes) {
  input_.skip(offset);
}

// A token's top three bits are 0 before a run of literals, and otherwise start the length of a
// copy.
void LzfStream::decode_token() {
  const std::string_view bytes = input_.peek(33).substr(0, end_ - input_.offset());
  const auto byte = [&](std::size_t i) -> std::size_t {
    if (i >= bytes.size())
      input_.fail_at_byte("the compressed data ends early", "copy the file again");
    return std::uint8_t(bytes[i]);
  };
  const std::size_t kind = byte(0) >> 5U;
  if (kind == 0) {
    const std::size_t count = byte(0) + 1;
    byte(count);
    output_.insert(output_.end(), bytes.begin() + 1, bytes.begin() + 1 + count);
    input_.consume(1 + count);
    return;
  }
  const std::size_t last = kind == 7 ? 2 : 1;
  const std::size_t length = kind + 2 + (kind == 7 ? byte(1) : 0);
  const std::size_t distance = ((byte(0) & 31U) << 8U) + byte(last) + 1;
  if (distance > output_.size())
    input_.fail_at_byte("the compressed data is damaged", "copy the file again");
  const std::size_t start = output_.size();
  output_.resize(start + length);
  for (std::size_t i = start; i < start + length; ++i) output_[i] = output_[i - distance];
  input_.consume(last + 1);
}

const char* LzfStream::read(std::size_t count) {
  if (at_ > 8 * window_bytes) {
    output_.erase(output_.begin(), output_.begin() + std::ptrdiff_t(at_ - window_bytes));
    at_ = window_bytes;
  }
  while (output_.size() < at_ + count) decode_token();
  at_ += count;
  return output_.data() + at_ - count;
}

void LzfStream::skip(std::uint64_t count) {
  for (; count > 0; count -= std::min(count, window_bytes))
    (void)read(std::min(count, window_bytes));
}

}  // namespace ashlar::pcd
