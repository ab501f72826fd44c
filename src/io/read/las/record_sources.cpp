#include "src/io/read/las/record_sources.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "src/base/error.hpp"
#include "src/io/read/las/laz_chunk.hpp"
#include "src/io/read/las/laz_chunk_table.hpp"

namespace ashlar::las {
namespace {

constexpr std::uint64_t unbounded = std::numeric_limits<std::uint64_t>::max() / 2;

/// The checksum of a gzipped file is at its very end.
void verify_rest(InputStream& input) {
  if (!input.size()) input.skip(unbounded);
}

class PlainRecords final : public RecordSource {
 public:
  PlainRecords(const Header& header, Slice slice)
      : header_(header),
        input_(header.path),
        next_(slice.begin(header.points)),
        end_(slice.end(header.points)) {
    skip_to(input_, header.points_at + next_ * header.record_bytes, "the points");
  }

  std::size_t read(std::span<Record> records, std::string& extra) override {
    if (next_ == end_) {
      verify_rest(input_);
      return 0;
    }
    const std::size_t stride = header_.record_bytes;
    const std::string_view bytes = input_.peek(stride);
    if (bytes.size() < stride) {
      input_.consume(bytes.size());
      input_.fail_at_byte(fmt::format("file ends inside point {} of {}", next_ + 1, header_.points),
                          "copy the file again, or correct the point count in its header");
    }
    const auto count =
        std::min<std::uint64_t>({records.size(), bytes.size() / stride, end_ - next_});
    for (std::size_t i = 0; i < count; ++i) {
      const std::string_view record(bytes.data() + i * stride, stride);
      records[i] = parse_record(header_, record);
      append_extra_bytes(header_, record.substr(header_.extra_at), extra);
    }
    input_.consume(count * stride);
    next_ += count;
    return count;
  }

 private:
  const Header& header_;
  InputStream input_;
  std::uint64_t next_;
  std::uint64_t end_;
};

class CompressedRecords final : public RecordSource {
 public:
  CompressedRecords(const Header& header, Slice slice)
      : header_(header),
        input_(header.path),
        table_(ChunkTable::open(header)),
        begin_(slice.begin(header.points)),
        end_(slice.end(header.points)) {
    // Without a table the file is one run of chunks, which begins in the first share.
    if (!table_) end_ = begin_ == 0 && end_ > 0 ? header.points : 0;
    if (end_ > 0) skip_to(input_, header.points_at + (chunked() ? 8 : 0), "the points");
  }

  std::size_t read(std::span<Record> records, std::string& extra) override {
    std::size_t count = 1;
    if (left_ > 0) {
      count = std::min<std::uint64_t>(records.size(), left_);
      decoder_->decode(records.first(count), extra);
    } else if (!begin_chunk(records[0], extra)) {
      verify_rest(input_);
      return 0;
    }
    left_ -= count;
    if (left_ == 0) end_chunk();
    return count;
  }

 private:
  [[nodiscard]] bool chunked() const {
    return header_.compression->scheme != Compression::unchunked;
  }

  bool find_chunk() {
    const std::uint64_t next = chunk_.first_point + chunk_.points;
    if (next >= end_) return false;
    if (!table_) {
      const std::uint64_t most = chunked() ? header_.compression->chunk_points : unbounded;
      chunk_ = {input_.offset(), unbounded, next, std::min(most, end_ - next)};
      return true;
    }
    while (const std::optional<Chunk> chunk = table_->next()) {
      chunk_ = *chunk;
      if (chunk_.first_point >= begin_) return chunk_.first_point < end_;
    }
    return false;
  }

  bool begin_chunk(Record& record, std::string& extra) {
    if (!find_chunk()) return false;
    skip_to(input_, chunk_.at, "a chunk");
    if (chunk_.bytes < header_.record_bytes)
      input_.fail_at_byte("a chunk is shorter than one point", copy_again);
    const std::string first(take(input_, header_.record_bytes, "a chunk"));
    record = parse_record(header_, first);
    append_extra_bytes(header_, first.substr(header_.extra_at), extra);
    decoder_ = header_.compression->scheme == Compression::layered
                   ? open_layered_chunk(header_, first, input_)
                   : open_pointwise_chunk(header_, first, input_, chunk_.bytes - first.size());
    if (const std::optional<std::uint32_t> points = decoder_->points()) {
      const bool only_witness =
          !table_ && header_.compression->chunk_points == Compression::variable;
      if (only_witness && *points > 0)
        chunk_.points = std::min<std::uint64_t>(chunk_.points, *points);
      if (*points != chunk_.points) {
        throw InputError(
            header_.path, ByteOffset{chunk_.at + first.size()},
            fmt::format("a chunk counts {} points where {} are expected", *points, chunk_.points),
            copy_again);
      }
    }
    left_ = chunk_.points;
    return true;
  }

  void end_chunk() {
    decoder_->finish();
    decoder_.reset();
    const std::uint64_t used = input_.offset() - chunk_.at;
    if (table_ && (used > chunk_.bytes || used + ChunkDecoder::spare_bytes < chunk_.bytes)) {
      input_.fail_at_byte(
          fmt::format("a chunk is damaged: its points take {} bytes of {}", used, chunk_.bytes),
          copy_again);
    }
  }

  const Header& header_;
  InputStream input_;
  std::unique_ptr<ChunkTable> table_;
  std::uint64_t begin_;
  std::uint64_t end_;
  Chunk chunk_;
  std::unique_ptr<ChunkDecoder> decoder_;
  std::uint64_t left_ = 0;  ///< In the chunk.
};

}  // namespace

std::unique_ptr<RecordSource> open_records(const Header& header, Slice slice) {
  if (header.compression) return std::make_unique<CompressedRecords>(header, slice);
  return std::make_unique<PlainRecords>(header, slice);
}

std::uint64_t count_independent_parts(const Header& header) {
  std::uint64_t parts = header.points;
  if (header.compression) {
    const std::unique_ptr<ChunkTable> table = ChunkTable::open(header);
    parts = 0;
    while (table && table->next()) ++parts;
  }
  return header.file_bytes ? std::max<std::uint64_t>(parts, 1) : 1;
}

}  // namespace ashlar::las
