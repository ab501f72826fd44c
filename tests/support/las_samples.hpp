// Generated LAS and LAZ files.
#pragma once

#include <algorithm>
#include <random>
#include <string>
#include <vector>

#include "tests/support/laz_encoder.hpp"

namespace ashlar::testing {

struct LasRecord {
  int id;
  std::string body;
  std::string user = "LASF_Projection";
};

enum class LazTable { linked, offset_at_end, missing };

/// Positions are stored in hundredths, from (500000, 5400000, 300).
struct LasFile {
  int minor_version = 2;
  int format = 0;
  int extra_bytes = 0;
  bool compressed = false;
  std::uint32_t chunk_points = 7;  ///< 0 for the unchunked form.
  bool variable_chunks = false;    ///< Each a point longer than the last.
  LazTable table = LazTable::linked;
  int layered_version = 3;
  std::vector<LasRecord> records = {};
  std::vector<LasRecord> extended_records = {};
};

/// A random walk with a few leaps over the whole range, and every kind of return and class.
inline std::vector<LasPoint> las_points(std::size_t count) {
  std::mt19937 random(count);
  std::vector<LasPoint> points(count);
  std::array<std::uint32_t, 3> at{};
  for (LasPoint& point : points) {
    for (int axis = 0; axis < 3; ++axis) {
      at[axis] += random() % 16 == 0 ? random() : random() % 9 - 4;
      point.position[axis] = std::int32_t(at[axis]);
      point.colour[axis] = random();
    }
    if (random() % 4 == 0) point.colour.fill(point.colour[0]);
    point.classification = random() % 20;
    point.withheld = random() % 8 == 0;
    point.number = random() % 16;
    point.returns = random() % 16;
    point.channel = random() % 4;
  }
  return points;
}

inline std::string las_record_bytes(const LasFile& file, const LasPoint& point) {
  constexpr std::array sizes{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
  constexpr std::array colour_at{0, 0, 20, 28, 0, 28, 0, 30, 30, 0, 30};
  std::string bytes = bytes_of(point.position);
  bytes.resize(sizes[file.format] + file.extra_bytes);
  const bool legacy = file.format < 6;
  bytes[14] = char(legacy ? point.legacy_returns() : point.number | point.returns << 4);
  bytes[15] = char(legacy ? point.legacy_class() : point.flags() | point.channel << 4);
  if (!legacy) bytes[16] = char(point.classification);
  if (colour_at[file.format] != 0) bytes.replace(colour_at[file.format], 6, bytes_of(point.colour));
  return bytes;
}

inline LasRecord laszip_record(const LasFile& file) {
  const bool layered = file.format >= 6;
  std::string items;
  const auto add = [&](std::uint16_t type, std::uint16_t size) {
    items += bytes_of(type) + bytes_of(size) +
             bytes_of(std::uint16_t(layered ? file.layered_version : 2));
  };
  add(layered ? 10 : 6, layered ? 30 : 20);
  if (file.format == 1 || file.format == 3) add(7, 8);
  if (file.format == 2 || file.format == 3 || file.format == 7) add(layered ? 11 : 8, 6);
  if (file.extra_bytes > 0) add(layered ? 14 : 0, file.extra_bytes);
  std::string body = bytes_of(std::uint32_t(layered ? 3 : file.chunk_points > 0 ? 2 : 1));
  body.resize(12);
  body += bytes_of(file.variable_chunks ? ~0U : file.chunk_points) + std::string(16, '\xff');
  return {22204, body + bytes_of(std::uint16_t(items.size() / 6)) + items, "laszip encoded"};
}

/// The chunks and their table, for a file in which they begin `at`.
inline std::string laz_point_bytes(const LasFile& file, std::span<const LasPoint> points,
                                   std::uint64_t at) {
  const auto encode = [&](std::span<const LasPoint> part) {
    return las_record_bytes(file, part[0]) +
           (file.format < 6
                ? encode_pointwise(part, file.format, file.extra_bytes)
                : encode_layered(part, file.format, file.extra_bytes, file.layered_version));
  };
  if (file.chunk_points == 0) return encode(points);
  std::string chunks;
  RangeEncoder table;
  las::IntegerModel model(32, 2);
  std::uint32_t count = 0, last_points = 0, last_bytes = 0;
  for (; !points.empty(); ++count) {
    const auto size = std::min<std::uint32_t>(
        points.size(), file.chunk_points + (file.variable_chunks ? count : 0));
    const std::string chunk = encode(points.first(size));
    if (file.variable_chunks) table.difference(model, 0, size - last_points);
    table.difference(model, 1, chunk.size() - last_bytes);
    last_points = size;
    last_bytes = chunk.size();
    chunks += chunk;
    points = points.subspan(size);
  }
  const std::string link = bytes_of<std::uint64_t>(at + 8 + chunks.size());
  const std::string unknown(8, '\xff');
  if (file.table == LazTable::missing) return unknown + chunks;
  chunks += bytes_of(0U) + bytes_of(count) + (count > 0 ? table.finish() : "");
  return file.table == LazTable::linked ? link + chunks : unknown + chunks + link;
}

inline std::string las_bytes(const LasFile& file, std::span<const LasPoint> points) {
  std::string bytes = "LASF";
  bytes.resize(file.minor_version == 5   ? 393
               : file.minor_version == 4 ? 375
               : file.minor_version == 3 ? 235
                                         : 227);
  const auto put = [&](std::size_t at, auto value) {
    bytes.replace(at, sizeof value, bytes_of(value));
  };
  const auto append = [&](const LasRecord& record, auto size) {
    std::string user = record.user;
    user.resize(16);
    bytes += std::string(2, '\0') + user + bytes_of(std::uint16_t(record.id)) + bytes_of(size) +
             std::string(32, '\0') + record.body;
  };
  std::vector<LasRecord> records = file.records;
  if (file.compressed) records.push_back(laszip_record(file));
  put(6, std::uint16_t(file.format >= 6 ? 16 : 0));
  put(24, std::uint16_t(1 | file.minor_version << 8));
  put(94, std::uint16_t(bytes.size()));
  put(100, std::uint32_t(records.size()));
  put(104, std::uint8_t(file.format | (file.compressed ? 128 : 0)));
  put(105, std::uint16_t(las_record_bytes(file, {}).size()));
  put(131, std::array{0.01, 0.01, 0.01, 500000.0, 5400000.0, 300.0});
  put(file.minor_version >= 4 ? 247 : 107, std::uint32_t(points.size()));
  for (const LasRecord& record : records) append(record, std::uint16_t(record.body.size()));
  put(96, std::uint32_t(bytes.size()));
  if (file.compressed) {
    bytes += laz_point_bytes(file, points, bytes.size());
  } else {
    for (const LasPoint& point : points) bytes += las_record_bytes(file, point);
  }
  if (!file.extended_records.empty()) {
    put(235, std::uint64_t(bytes.size()));
    put(243, std::uint32_t(file.extended_records.size()));
  }
  for (const LasRecord& record : file.extended_records)
    append(record, std::uint64_t(record.body.size()));
  return bytes;
}

/// One field of an Extra Bytes record. \param options for type 0, the number of bytes
inline std::string extra_descriptor(const std::string& name, int type, int options = 0) {
  std::string bytes = std::string{'\0', '\0', char(type), char(options)} + name.substr(0, 32);
  bytes.resize(192);
  return bytes;
}

inline LasRecord extra_record(const std::string& descriptors) {
  return {4, descriptors, "LASF_Spec"};
}

/// Each entry is key, location, count and value.
inline LasRecord geo_keys(const std::vector<std::array<std::uint16_t, 4>>& entries) {
  std::string body = bytes_of(std::array<std::uint16_t, 4>{1, 1, 0, std::uint16_t(entries.size())});
  for (const auto& entry : entries) body += bytes_of(entry);
  return {34735, body};
}

inline std::vector<LasFile> las_variants() {
  std::vector<LasFile> files;
  for (int format = 0; format <= 10; ++format) {
    files.push_back({.minor_version = format < 4   ? 1 + format / 2
                                      : format < 6 ? 3
                                                   : 4,
                     .format = format,
                     .extra_bytes = format % 3});
  }
  files[1].records = {geo_keys({{1024, 0, 1, 1}, {3072, 0, 1, 32633}})};
  files[2].records = {extra_record(extra_descriptor("a", 1)),
                      extra_record(extra_descriptor("б", 2))};
  files[6].extended_records = {{2112, R"(LOCAL_CS["site",UNIT["metre",1]])"}};
  return files;
}

inline std::vector<LasFile> laz_variants() {
  std::vector<LasFile> files{{.format = 0},
                             {.format = 1, .chunk_points = 0},
                             {.format = 2, .extra_bytes = 2, .variable_chunks = true},
                             {.format = 3, .table = LazTable::offset_at_end},
                             {.format = 3, .table = LazTable::missing},
                             {.minor_version = 4, .format = 6, .extra_bytes = 3},
                             {.minor_version = 4,
                              .format = 7,
                              .variable_chunks = true,
                              .extended_records = {{1000, std::string(32, '\0'), "copc"}}},
                             {.minor_version = 4,
                              .format = 7,
                              .variable_chunks = true,
                              .table = LazTable::missing,
                              .layered_version = 4}};
  for (LasFile& file : files) file.compressed = true;
  return files;
}

inline std::vector<std::string> las_samples() {
  std::vector<std::string> samples;
  for (const LasFile& file : las_variants()) samples.push_back(las_bytes(file, las_points(5)));
  return samples;
}

inline std::vector<std::string> laz_samples() {
  std::vector<std::string> samples;
  for (const LasFile& file : laz_variants()) samples.push_back(las_bytes(file, las_points(15)));
  return samples;
}

}  // namespace ashlar::testing
