// A text table as a scan: XYZ, CSV, PTS and their like.
#pragma once

#include "src/io/read/decode/point_decoder.hpp"
#include "src/io/read/table/table_layout.hpp"

namespace ashlar {

extern const ScanFormat table_format;

struct TimedTable {
  std::unique_ptr<PointDecoder> rows;  ///< Null if they have no time.
  std::array<table::Heading, 3> headings;
};

/// A table whose rows have a time, which it carries as its one field. Without a header the time
/// comes before the position.
[[nodiscard]] TimedTable open_timed_table(const std::filesystem::path& path);

}  // namespace ashlar
