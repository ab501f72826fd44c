// The records of a slice of a LAS or LAZ file, in order.
#pragma once

#include <memory>

#include "src/io/read/las/las_record.hpp"

namespace ashlar::las {

/// The header must outlive the source. A LAZ slice has the chunks that begin in its share of the
/// points, so it may be empty.
[[nodiscard]] std::unique_ptr<RecordSource> open_records(const Header& header, Slice slice);

/// Into how many slices the file could be cut at most. Checks the whole chunk table.
[[nodiscard]] std::uint64_t count_independent_parts(const Header& header);

}  // namespace ashlar::las
