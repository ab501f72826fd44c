#pragma once

#include <string>
#include <vector>

#include "src/io/read/stream/input_stream.hpp"
#include "src/points/range_map.hpp"

namespace ashlar::pcd {

enum class Encoding { ascii, binary, compressed };

struct Field {
  std::string name;  ///< In lower case.
  char type = 'f';   ///< `f`, `i` or `u`
  std::size_t size = 4;
  std::size_t count = 1;
  std::size_t offset = 0;     ///< In a record: bytes, or for text, values.
  std::string spelling = {};  ///< The name as the file has it.
};

struct Header {
  std::vector<Field> fields;
  std::size_t record_size = 0;  ///< Likewise.
  std::uint64_t width = 0, height = 1, points = 0;
  Pose viewpoint;
  Encoding encoding = Encoding::ascii;
  std::uint32_t packed_bytes = 0;

  [[nodiscard]] bool organised() const { return width > 1 && height > 1; }
};

/// Leaves `input` at the first record, or at the first byte of the LZF data.
[[nodiscard]] Header read_header(InputStream& input);

}  // namespace ashlar::pcd
