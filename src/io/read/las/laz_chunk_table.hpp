// Where the chunks of a LAZ file lie.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "src/io/read/las/las_header.hpp"
#include "src/io/read/las/range_decoder.hpp"

namespace ashlar::las {

struct Chunk {
  std::uint64_t at = 0;
  std::uint64_t bytes = 0;
  std::uint64_t first_point = 0;
  std::uint64_t points = 0;
};

/// Streams the table, which for a large file would not be small.
class ChunkTable {
 public:
  /// \return null if the file has no table, or one that is needless and dear to reach
  [[nodiscard]] static std::unique_ptr<ChunkTable> open(const Header& header);

  ChunkTable(const Header& header, std::uint64_t at);

  /// The next chunk that holds points.
  /// \throws InputError where the table contradicts the header
  std::optional<Chunk> next();

 private:
  InputStream input_;
  RangeDecoder in_;
  IntegerModel model_{32, 2};
  std::uint64_t table_at_;
  std::uint64_t file_points_;
  std::uint32_t fixed_points_;
  std::uint32_t remaining_ = 0;
  Chunk last_;
};

}  // namespace ashlar::las
