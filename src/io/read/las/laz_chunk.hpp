// Decoders of one chunk of LAZ, which begins with a plain record and depends on no other chunk.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "src/io/read/las/las_record.hpp"

namespace ashlar::las {

class ChunkDecoder {
 public:
  /// An encoder may flush a few bytes that its decoder never needs.
  static constexpr std::uint64_t spare_bytes = 4;

  virtual ~ChunkDecoder() = default;

  /// The points that follow the plain one.
  virtual void decode(std::span<Record> records, std::string& extra) = 0;
  /// Leaves the stream at the end of the chunk. LAZ has no checksums, but damage nearly always
  /// shows as data that ends before or after the points.
  virtual void finish() = 0;
  /// Including the plain one, where the chunk itself says.
  [[nodiscard]] virtual std::optional<std::uint32_t> points() const { return std::nullopt; }
};

/// `first` is the plain record, and `input` stands behind it; `bytes` bounds the rest of the chunk.
[[nodiscard]] std::unique_ptr<ChunkDecoder> open_pointwise_chunk(const Header& header,
                                                                 std::string_view first,
                                                                 InputStream& input,
                                                                 std::uint64_t bytes);
[[nodiscard]] std::unique_ptr<ChunkDecoder> open_layered_chunk(const Header& header,
                                                               std::string_view first,
                                                               InputStream& input);

}  // namespace ashlar::las
