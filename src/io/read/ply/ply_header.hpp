#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/decode/scalar.hpp"
#include "src/io/read/stream/input_stream.hpp"

namespace ashlar {

struct PlyProperty {
  std::string name;  ///< In lower case.
  PlyType type = PlyType::f32;
  std::optional<PlyType> length_type;  ///< Set for a list.
  std::size_t offset = 0;              ///< Within a binary record that has no lists.
  std::string spelling = {};           ///< The name as the file has it.
};

struct PlyElement {
  std::string name;  ///< In lower case.
  std::uint64_t count = 0;
  std::vector<PlyProperty> properties;
  bool has_lists = false;
  std::size_t record_bytes = 0;  ///< Of a binary record whose lists are all empty.

  /// The property that lists vertices, as a face's or a range grid cell's does.
  [[nodiscard]] std::optional<std::size_t> index_list() const;
};

struct PlyHeader {
  std::optional<std::endian> byte_order;  ///< Empty for ASCII.
  std::vector<PlyElement> elements;
  std::size_t vertex_element = 0;
  PointColumns columns;         ///< Among the properties of a vertex.
  bool cyberware_grid = false;  ///< A range map from a Cyberware scanner, which looks along -z.
  std::optional<std::size_t> grid_element;  ///< A `range_grid` of known rows and columns.
  std::uint32_t grid_rows = 0;
  std::uint32_t grid_columns = 0;
  bool made_by_ashlar = false;
  std::string crs;  ///< From a line `comment crs TEXT`.

  [[nodiscard]] const PlyElement& vertices() const { return elements[vertex_element]; }
};

/// Reads from the start of the file to its first record.
/// \throws InputError if the header is malformed or has no vertices with x, y and z, or if an
///   uncompressed binary file is too short for it
[[nodiscard]] PlyHeader read_ply_header(InputStream& input);

}  // namespace ashlar
