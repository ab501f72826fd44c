// What the Extra Bytes records of a LAS file say about the end of each point.
#pragma once

#include <string>
#include <vector>

#include "src/io/read/las/las_fields.hpp"

namespace ashlar::las {

struct ExtraFields {
  std::vector<LasField> fields;  ///< As far as the descriptions are known and fit the points.
  std::string note;              ///< For the log, if that is not all of them.
};

/// The specification allows one record, but each program that adds fields may add its own.
[[nodiscard]] ExtraFields list_extra_fields(const Header& header);

}  // namespace ashlar::las
