// What the XML section of an E57 file says about its scans.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "src/io/read/e57/paged_file.hpp"
#include "src/points/range_map.hpp"

namespace ashlar::e57 {

/// One field of a record. Each has a stream of bits of its own.
struct Field {
  enum class Type { integer, single, real, other };
  std::string name;  ///< Without the prefix of its extension.
  Type type = Type::other;
  int bits = 0;
  std::int64_t minimum = 0;  ///< A stored integer is the value less this.
  double scale = 1, offset = 0;
  double low = 0, high = 0;  ///< Of the values, by the scan's limits or else the field's own.
};

struct Scan {
  std::uint64_t section = 0;
  std::uint64_t records = 0;
  std::vector<Field> fields;
  std::optional<Pose> pose;
  double start = 0;  ///< The standard GPS time from which its time stamps count; 0 if unknown.

  /// The index of the numeric field of this name.
  [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const;
};

struct Contents {
  std::vector<Scan> scans;
  std::string crs;
};

[[nodiscard]] Contents read_contents(PagedFile& file);

}  // namespace ashlar::e57
