// The header and the variable-length records of a LAS or LAZ file.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "src/io/read/stream/input_stream.hpp"
#include "src/points/gps_clock.hpp"
#include "src/points/point_batch.hpp"

namespace ashlar::las {

static_assert(std::endian::native == std::endian::little);

template <class T>
[[nodiscard]] T load(std::string_view bytes, std::size_t at) {
  T value;
  std::memcpy(&value, bytes.data() + at, sizeof value);
  return value;
}

inline constexpr std::string_view copy_again = "copy or export the file again";

/// How the points of a LAZ file are coded.
struct Compression {
  enum Scheme { unchunked = 1, pointwise = 2, layered = 3 };
  static constexpr std::uint32_t variable = 0xffffffff;

  Scheme scheme = pointwise;
  std::uint32_t chunk_points = variable;
  /// The version of each item; 0 where the records have none.
  int point = 0, time = 0, colour = 0, wave = 0, extra = 0;
  std::size_t extra_bytes = 0;
  std::size_t layers = 0;
};

/// The records that may declare a reference system; empty where absent.
struct CrsRecords {
  std::string wkt, liblas_wkt, keys, doubles, text;
};

/// The records that describe the extra bytes, in the file's order.
struct ExtraRecords {
  std::vector<std::string> bodies;
  std::size_t bytes = 0;  ///< Of all of them.
  bool cut = false;       ///< One was too long, so it and those after it are missing.
};

/// What is decoded beyond what every run needs.
struct Details {
  bool any = false;
  std::vector<bool> extra_bytes = {};  ///< Which of them; empty if none.
};

struct Header {
  std::filesystem::path path;
  std::optional<std::uint64_t> file_bytes;  ///< Known where the file allows seeking.
  int minor_version = 0;
  int format = 0;
  std::size_t record_bytes = 0;
  std::size_t colour_at = 0;  ///< Within a record; 0 without colour.
  std::size_t extra_at = 0;   ///< Where its extra bytes begin.
  std::uint64_t points_at = 0;
  std::uint64_t points = 0;
  Vec3d scale, offset;
  std::optional<Compression> compression;
  std::uint64_t extended_at = 0;
  std::uint32_t extended_records = 0;
  bool prefers_wkt = false;
  GpsClock clock;
  CrsRecords crs;              ///< Without the extended records, unless `file_bytes` is known.
  ExtraRecords extra_records;  ///< Likewise.
  Details details;
  std::string note;  ///< For the log, where the count and the file's size disagree.
};

/// \throws InputError for what the header and the file's size show to be wrong
[[nodiscard]] Header read_header(const std::filesystem::path& path);

/// Adds the records behind the points to the header, which in a gzipped file means reading it all.
/// \pre !header.file_bytes, or else `read_header` has done it
void read_extended_records(Header& header);

/// The next `count` bytes, valid until the stream is used again.
/// \throws InputError that names `what` if the file ends first
std::string_view take(InputStream& input, std::size_t count, std::string_view what);

/// \pre offset >= input.offset()
void skip_to(InputStream& input, std::uint64_t offset, std::string_view what);

}  // namespace ashlar::las
