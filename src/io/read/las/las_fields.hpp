// The fields of a LAS point: those of its format, and those that its extra bytes are said to hold.
#pragma once

#include <functional>
#include <vector>

#include "src/io/read/las/las_record.hpp"

namespace ashlar::las {

struct LasField {
  PointField field;
  /// Of a record and its extra bytes.
  std::function<double(const Record&, const char*)> value;
  std::size_t extra_begin = 0, extra_end = 0;  ///< The extra bytes that it reads.
};

[[nodiscard]] std::vector<LasField> list_fields(const Header& header);

/// LAS 1.0 has no flags, and later formats up to 5 keep them in the class's top three bits.
inline bool class_shares_byte(const Header& header) {
  return header.format < 6 && header.minor_version > 0;
}

}  // namespace ashlar::las
