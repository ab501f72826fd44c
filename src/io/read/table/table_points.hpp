// A text table as a scan: XYZ, CSV, PTS and their like.
#pragma once

#include "src/io/read/decode/point_decoder.hpp"

namespace ashlar {

extern const ScanFormat table_format;

/// A table whose rows have a time, which it carries as its one field. Without a header the time
/// comes before the position. \return null if it has none
[[nodiscard]] std::unique_ptr<PointDecoder> open_timed_table(const std::filesystem::path& path);

}  // namespace ashlar
