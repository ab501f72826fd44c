#include "src/io/read/las/las_header.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <limits>
#include <vector>

#include "src/base/error.hpp"

namespace ashlar::las {
namespace {

struct PointFormat {
  std::size_t bytes;
  std::size_t colour_at;
  std::string_view items;  ///< The LAZ item types that make up a record, one a byte.
};

constexpr std::array<PointFormat, 11> point_formats{{{20, 0, "\6"},
                                                     {28, 0, "\6\7"},
                                                     {26, 20, "\6\10"},
                                                     {34, 28, "\6\7\10"},
                                                     {57, 0, "\6\7\11"},
                                                     {63, 28, "\6\7\10\11"},
                                                     {30, 0, "\12"},
                                                     {36, 30, "\12\13"},
                                                     {38, 30, "\12\14"},
                                                     {59, 0, "\12\15"},
                                                     {67, 30, "\12\14\15"}}};

struct ItemKind {
  int type;
  std::size_t bytes;  ///< 0 for extra bytes, each of which has a layer.
  std::size_t layers;
  int Compression::*version;
};

constexpr std::array<ItemKind, 10> item_kinds{{{0, 0, 0, &Compression::extra},
                                               {6, 20, 0, &Compression::point},
                                               {7, 8, 0, &Compression::time},
                                               {8, 6, 0, &Compression::colour},
                                               {9, 29, 0, &Compression::wave},
                                               {10, 30, 9, &Compression::point},
                                               {11, 6, 1, &Compression::colour},
                                               {12, 8, 2, &Compression::colour},
                                               {13, 29, 1, &Compression::wave},
                                               {14, 0, 0, &Compression::extra}}};

constexpr std::size_t shortest_header = 227;
constexpr std::size_t longest_crs = 256 << 10;
/// Of all records together: 1,365 descriptors, and the most that a stream shows at once.
constexpr std::size_t longest_descriptions = InputStream::longest_line;
/// Seconds. LAS 1.5 gives its time offset in these.
constexpr double time_offset_unit = 1e6;
/// In pointwise LAZ each costs a model of 1.5 KB.
constexpr std::size_t most_extra_bytes = 4096;
constexpr std::uint64_t everything = std::numeric_limits<std::uint64_t>::max();

[[noreturn]] void fail(const Header& header, std::uint64_t at, std::string_view cause,
                       std::string_view remedy = copy_again) {
  throw InputError(header.path, ByteOffset{at}, cause, remedy);
}

std::string until_zero(std::string_view text) {
  return std::string(text.substr(0, text.find('\0')));
}

/// Where a record's body goes; null if it is of no use, or too long.
std::string* kept_record(Header& header, std::string_view user, int id, std::uint64_t bytes) {
  if (user == "LASF_Spec" && id == 4 && bytes > 0) {
    ExtraRecords& extra = header.extra_records;
    extra.cut = extra.cut || bytes > longest_descriptions - extra.bytes;
    if (extra.cut) return nullptr;
    extra.bytes += bytes;
    return &extra.bodies.emplace_back();
  }
  if (bytes > longest_crs) return nullptr;
  CrsRecords& crs = header.crs;
  if (user == "liblas" && id == 2112) return &crs.liblas_wkt;
  if (user != "LASF_Projection") return nullptr;
  if (id == 2112) return &crs.wkt;
  if (id == 34735) return &crs.keys;
  if (id == 34736) return &crs.doubles;
  return id == 34737 ? &crs.text : nullptr;
}

/// \param bytes the whole header
GpsClock declared_clock(std::string_view bytes, int minor_version) {
  constexpr std::size_t encoding_at = 6, time_offset_at = 391;
  constexpr unsigned standard_time = 1, has_time_offset = 64;
  // Before LAS 1.2 these bits were reserved, and there was only week time.
  const unsigned encoding = minor_version >= 2 ? load<std::uint16_t>(bytes, encoding_at) : 0;
  if ((encoding & standard_time) == 0) return {GpsClock::Kind::weekly};
  if (minor_version < 5 || (encoding & has_time_offset) == 0 || bytes.size() < time_offset_at + 2)
    return {GpsClock::Kind::dated};
  return {GpsClock::Kind::dated,
          load<std::uint16_t>(bytes, time_offset_at) * time_offset_unit - gps_adjustment};
}

Compression parse_compression(const Header& header, std::string_view record, std::uint64_t at) {
  constexpr std::size_t items_at = 34;
  constexpr std::string_view unpack = "decompress the file with the program that wrote it";
  const std::size_t items = record.size() < items_at ? 0 : load<std::uint16_t>(record, 32);
  if (record.size() < items_at + 6 * items) fail(header, at, "the LASzip record is too short");
  const int scheme = load<std::uint16_t>(record, 0);
  const int coder = load<std::uint16_t>(record, 2);
  const bool layered = header.format >= 6;
  if (coder != 0 || (layered ? scheme != 3 : scheme != 1 && scheme != 2)) {
    fail(header, at,
         fmt::format("LASzip compressor {} with coder {} is unknown for point format {}", scheme,
                     coder, header.format),
         unpack);
  }
  Compression result{Compression::Scheme(scheme), load<std::uint32_t>(record, 12)};
  if (result.chunk_points == 0) result.chunk_points = Compression::variable;
  result.extra_bytes = header.record_bytes - point_formats[header.format].bytes;
  if (!layered && result.extra_bytes > most_extra_bytes) {
    fail(header, 105, fmt::format("points have more than {} extra bytes", most_extra_bytes),
         unpack);
  }

  std::string types(point_formats[header.format].items);
  if (result.extra_bytes > 0) types += layered ? '\16' : '\0';
  const std::string mismatch =
      fmt::format("the LASzip items do not make up point format {} in {} bytes", header.format,
                  header.record_bytes);
  if (items != types.size()) fail(header, at + 32, mismatch);
  for (std::size_t i = 0; i < items; ++i) {
    const std::size_t item = items_at + 6 * i;
    const ItemKind& kind = *std::ranges::find(item_kinds, int(types[i]), &ItemKind::type);
    const std::size_t bytes = kind.bytes > 0 ? kind.bytes : result.extra_bytes;
    if (load<std::uint16_t>(record, item) != kind.type ||
        load<std::uint16_t>(record, item + 2) != bytes)
      fail(header, at + item, mismatch);
    const int version = load<std::uint16_t>(record, item + 4);
    const int oldest = layered ? 3 : 1;
    if (version != oldest && version != oldest + 1)
      fail(header, at + item + 4, fmt::format("LASzip item version {} is unknown", version),
           unpack);
    result.*kind.version = version;
    result.layers += kind.bytes > 0 ? kind.layers : bytes;
  }
  return result;
}

/// The offset of the points ends the list, since writers often get its count wrong.
void read_records(InputStream& input, Header& header, std::uint32_t count, bool compressed) {
  constexpr std::size_t head_bytes = 54;
  constexpr std::string_view what = "a variable-length record";
  for (std::uint32_t i = 0; i < count && input.offset() + head_bytes <= header.points_at; ++i) {
    const std::string_view head = take(input, head_bytes, what);
    const std::string user = until_zero(head.substr(2, 16));
    const int id = load<std::uint16_t>(head, 18);
    const std::size_t bytes = load<std::uint16_t>(head, 20);
    const std::uint64_t at = input.offset();
    if (at + bytes > header.points_at) break;
    const std::string_view body = take(input, bytes, what);
    if (std::string* record = kept_record(header, user, id, bytes)) *record = body;
    if (compressed && user == "laszip encoded" && id == 22204)
      header.compression = parse_compression(header, body, at);
  }
  if (compressed && !header.compression)
    fail(header, 104, "the points are marked as compressed, but there is no LASzip record");
}

/// Holds the count of uncompressed points against the bytes that there are for them.
void reconcile_count(Header& header, std::uint64_t file_bytes, std::uint64_t waves_at) {
  std::uint64_t end = file_bytes;
  if (header.extended_records > 0) end = std::min(end, header.extended_at);
  const std::uint64_t room = (end - header.points_at) / header.record_bytes;
  if (room < header.points) {
    fail(header, end,
         fmt::format("{} inside point {} of {}",
                     end == file_bytes ? "file ends" : "the extended records begin", room + 1,
                     header.points),
         "copy the file again, or correct the point count in its header");
  }
  if (waves_at >= header.points_at) end = std::min(end, waves_at);
  const std::uint64_t held = (end - header.points_at) / header.record_bytes;
  if (held <= header.points) return;
  // A writer that never went back to the header leaves 0, and the legacy count wraps at 2^32.
  const bool whole = (end - header.points_at) % header.record_bytes == 0;
  if (header.points == 0 || (whole && std::uint32_t(held) == header.points)) {
    if (!whole)
      fail(header, end,
           fmt::format("the header counts no points, and point {} is cut short", held + 1));
    header.note = fmt::format("the header counts {} points, but {} are read", header.points, held);
    header.points = held;
  } else {
    header.note = fmt::format("room for {} more points than the header counts is passed over",
                              held - header.points);
  }
}

}  // namespace

std::string_view take(InputStream& input, std::size_t count, std::string_view what) {
  const std::string_view bytes = input.peek(count).substr(0, count);
  input.consume(bytes.size());
  if (bytes.size() < count)
    input.fail_at_byte(fmt::format("file ends inside {}", what), copy_again);
  return bytes;
}

void skip_to(InputStream& input, std::uint64_t offset, std::string_view what) {
  assert(offset >= input.offset());
  input.skip(offset - input.offset());
  if (input.offset() < offset)
    input.fail_at_byte(fmt::format("file ends before {}", what), copy_again);
}

Header read_header(const std::filesystem::path& path) {
  InputStream input(path);
  Header header;
  header.path = path;
  header.file_bytes = input.size();
  if (!input.peek(4).starts_with("LASF"))
    fail(header, 0, "the file does not begin with LASF", "check that it is a LAS or LAZ file");
  std::string bytes(take(input, shortest_header, "the header"));
  const int major_version = load<std::uint8_t>(bytes, 24);
  header.minor_version = load<std::uint8_t>(bytes, 25);
  if (major_version != 1 || header.minor_version > 5) {
    fail(header, 24, fmt::format("LAS {}.{} is unknown", major_version, header.minor_version),
         "export the file as LAS 1.5 or earlier");
  }
  const std::size_t header_bytes = load<std::uint16_t>(bytes, 94);
  header.points_at = load<std::uint32_t>(bytes, 96);
  if (header_bytes < shortest_header || header.points_at < header_bytes) {
    fail(header, 94,
         fmt::format("a header of {} bytes with points at byte {} is impossible", header_bytes,
                     header.points_at));
  }
  bytes += take(input, header_bytes - shortest_header, "the header");

  const int format = load<std::uint8_t>(bytes, 104);
  header.format = format & 63;
  if (header.format >= int(point_formats.size())) {
    fail(header, 104, fmt::format("point format {} is unknown", header.format),
         "export the file with a point format from 0 to 10");
  }
  header.colour_at = point_formats[header.format].colour_at;
  header.extra_at = point_formats[header.format].bytes;
  header.record_bytes = load<std::uint16_t>(bytes, 105);
  if (header.record_bytes < point_formats[header.format].bytes) {
    fail(header, 105,
         fmt::format("records of {} bytes are too short for point format {}", header.record_bytes,
                     header.format));
  }
  const auto vector_at = [&](std::size_t at) {
    return Vec3d{load<double>(bytes, at), load<double>(bytes, at + 8),
                 load<double>(bytes, at + 16)};
  };
  header.scale = vector_at(131);
  header.offset = vector_at(155);
  header.prefers_wkt = (bytes[6] & 16) != 0;
  header.clock = declared_clock(bytes, header.minor_version);
  header.points = load<std::uint32_t>(bytes, 107);
  const bool has_waves = header.minor_version >= 3 && header_bytes >= 235;
  const std::uint64_t waves_at = has_waves ? load<std::uint64_t>(bytes, 227) : 0;
  if (header.minor_version >= 4 && header_bytes >= 375) {
    header.extended_at = load<std::uint64_t>(bytes, 235);
    if (header.extended_at >= header.points_at)
      header.extended_records = load<std::uint32_t>(bytes, 243);
    if (const auto points = load<std::uint64_t>(bytes, 247); points > 0) header.points = points;
  }
  if (header.points > std::uint64_t{1} << 48)
    fail(header, 247, fmt::format("a count of {} points is impossible", header.points));

  read_records(input, header, load<std::uint32_t>(bytes, 100), format != header.format);
  skip_to(input, header.points_at, "the points");
  if (!header.compression && (header.file_bytes || header.points == 0)) {
    input.skip(everything);
    reconcile_count(header, input.offset(), waves_at);
  }
  const Vec3d scale = header.scale;
  if (header.points > 0 && (!is_finite(scale) || !is_finite(header.offset) || scale.x == 0 ||
                            scale.y == 0 || scale.z == 0))
    fail(header, 131, "a scale is zero, or a scale or an offset is not finite");
  if (header.file_bytes) read_extended_records(header);
  return header;
}

void read_extended_records(Header& header) {
  if (header.extended_records == 0) return;
  constexpr std::string_view what = "an extended record";
  InputStream input(header.path);
  skip_to(input, header.extended_at, "the extended records");
  for (std::uint32_t i = 0; i < header.extended_records; ++i) {
    const std::string_view head = take(input, 60, what);
    const auto bytes = load<std::uint64_t>(head, 20);
    std::string* record =
        kept_record(header, until_zero(head.substr(2, 16)), load<std::uint16_t>(head, 18), bytes);
    if (record != nullptr) {
      *record = take(input, bytes, what);
    } else if (input.skip(bytes) < bytes) {
      input.fail_at_byte(fmt::format("file ends inside {}", what), copy_again);
    }
  }
}

}  // namespace ashlar::las
