#include "src/io/read/las/laz_chunk_table.hpp"

#include <fmt/core.h>

#include <limits>

#include "src/base/error.hpp"

namespace ashlar::las {
namespace {

constexpr std::uint64_t all_ones = std::numeric_limits<std::uint64_t>::max();
constexpr std::string_view what = "the offset of the chunk table";

std::uint64_t word_at(const Header& header, std::uint64_t at) {
  InputStream input(header.path);
  skip_to(input, at, what);
  return load<std::uint64_t>(take(input, 8, what), 0);
}

}  // namespace

std::unique_ptr<ChunkTable> ChunkTable::open(const Header& header) {
  const Compression& compression = *header.compression;
  if (compression.scheme == Compression::unchunked) return nullptr;
  if (header.points == 0 && header.file_bytes == header.points_at) return nullptr;
  const bool needed = compression.scheme == Compression::pointwise &&
                      compression.chunk_points == Compression::variable;
  if (!header.file_bytes && !needed && header.points > 0) return nullptr;

  const std::uint64_t chunks_at = header.points_at + 8;
  std::uint64_t at = word_at(header, header.points_at);
  if (at == all_ones) {
    // A writer that could not seek back puts the offset last, if it got that far.
    InputStream input(header.path);
    const std::uint64_t last_word = input.skip(all_ones) - 8;
    at = word_at(header, last_word);
    if (at >= last_word) at = 0;
  }
  if (at >= chunks_at) return std::make_unique<ChunkTable>(header, at);
  if (needed && header.points > 0) {
    throw InputError(header.path, ByteOffset{header.points_at},
                     "the chunks vary in size, and their table is missing", copy_again);
  }
  return nullptr;
}

ChunkTable::ChunkTable(const Header& header, std::uint64_t at)
    : input_(header.path),
      table_at_(at),
      file_points_(header.points),
      fixed_points_(header.compression->chunk_points) {
  last_.at = header.points_at + 8;
  skip_to(input_, at, "the chunk table");
  const std::string_view head = take(input_, 8, "the chunk table");
  remaining_ = load<std::uint32_t>(head, 4);
  if (load<std::uint32_t>(head, 0) != 0 || remaining_ > at - last_.at + 1)
    throw InputError(header.path, ByteOffset{at}, "the chunk table is damaged", copy_again);
  if (remaining_ > 0) in_.borrow(input_, all_ones - input_.offset());
}

std::optional<Chunk> ChunkTable::next() {
  const auto fail = [&](std::string_view cause) {
    throw InputError(input_.path(), ByteOffset{table_at_}, cause, copy_again);
  };
  while (true) {
    last_.at += last_.bytes;
    last_.first_point += last_.points;
    const std::uint64_t left = file_points_ - last_.first_point;
    if (remaining_ == 0) {
      last_.bytes = last_.points = 0;
      if (left == 0) return std::nullopt;
      fail(fmt::format("the chunks hold {} points, but the header counts {}", last_.first_point,
                       file_points_));
    }
    --remaining_;
    const bool fixed = fixed_points_ != Compression::variable;
    last_.points = fixed ? std::min<std::uint64_t>(fixed_points_, left)
                         : std::uint32_t(last_.points + in_.difference(model_, 0));
    last_.bytes = std::uint32_t(last_.bytes + in_.difference(model_, 1));
    if (last_.bytes > table_at_ - last_.at) fail("the chunk table is damaged");
    // Some writers end with a chunk that is only flushed coders and the sizes of its layers.
    constexpr std::uint64_t longest_empty_chunk = 256;
    if (last_.points > left || (last_.points == 0 && fixed && last_.bytes > longest_empty_chunk))
      fail(fmt::format("the chunks hold more than the {} points that the header counts",
                       file_points_));
    if (last_.points > 0) return last_;
  }
}

}  // namespace ashlar::las
