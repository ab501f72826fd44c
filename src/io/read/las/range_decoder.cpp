#include "src/io/read/las/range_decoder.hpp"

#include "src/base/error.hpp"
#include "src/io/read/las/las_header.hpp"

namespace ashlar::las {

void RangeDecoder::borrow(InputStream& input, std::uint64_t bytes) {
  input_ = &input;
  at_ = end_ = nullptr;
  window_bytes_ = 0;
  window_end_ = input.offset();
  beyond_window_ = bytes;
  start();
}

void RangeDecoder::release() {
  input_->consume(window_bytes_ - (end_ - at_));
  input_ = nullptr;
}

void RangeDecoder::detach(InputStream& input, std::uint64_t bytes) {
  // Layers of ordinary chunks are copied. A larger one gets a stream, to bound the memory.
  constexpr std::uint64_t longest_copy = 2 << 20;
  constexpr std::uint64_t step = 64 << 10;
  if (bytes > longest_copy) {
    own_input_ = std::make_unique<InputStream>(input.path());
    skip_to(*own_input_, input.offset(), "a layer");
    skip_to(input, input.offset() + bytes, "the end of a chunk");
    borrow(*own_input_, bytes);
    return;
  }
  copy_.clear();
  copy_.reserve(bytes);
  while (copy_.size() < bytes)
    copy_ += take(input, std::min(bytes - copy_.size(), step), "a chunk");
  input_ = &input;
  at_ = copy_.data();
  end_ = at_ + bytes;
  window_bytes_ = beyond_window_ = 0;
  window_end_ = input.offset();
  start();
}

void RangeDecoder::fail(std::string_view cause) const {
  throw InputError(input_->path(), ByteOffset{window_end_ - (end_ - at_)}, cause, copy_again);
}

void RangeDecoder::start() {
  range_ = 0xffffffff;
  for (int i = 0; i < 4; ++i) value_ = value_ << 8 | next_byte();
}

void RangeDecoder::refill() {
  if (beyond_window_ == 0) fail("a chunk is damaged: its data ends before its points do");
  input_->consume(window_bytes_);
  const std::string_view window = input_->peek(1).substr(0, beyond_window_);
  window_bytes_ = window.size();
  if (window.empty()) fail("file ends inside compressed data");
  at_ = window.data();
  end_ = at_ + window.size();
  window_end_ += window.size();
  beyond_window_ -= window.size();
}

}  // namespace ashlar::las
