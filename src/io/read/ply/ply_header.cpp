#include "src/io/read/ply/ply_header.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "src/base/error.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

constexpr std::uint64_t most_header_bytes = 1 << 20;
constexpr std::size_t most_properties = 4096;
constexpr std::string_view fix_header = "correct the header, or export the file again";

/// What `obj_info` lines say about a range map.
struct GridInfo {
  bool cyberware = false;
  std::uint64_t columns = 0;
  std::uint64_t rows = 0;
};

PlyType parse_type(const InputStream& input, std::string_view field) {
  using enum PlyType;
  constexpr std::array<std::pair<std::string_view, PlyType>, 19> types{{{"char", i8},
                                                                        {"int8", i8},
                                                                        {"uchar", u8},
                                                                        {"uint8", u8},
                                                                        {"bool", u8},
                                                                        {"short", i16},
                                                                        {"int16", i16},
                                                                        {"ushort", u16},
                                                                        {"uint16", u16},
                                                                        {"int", i32},
                                                                        {"int32", i32},
                                                                        {"uint", u32},
                                                                        {"uint32", u32},
                                                                        {"int64", i64},
                                                                        {"uint64", u64},
                                                                        {"float", f32},
                                                                        {"float32", f32},
                                                                        {"double", f64},
                                                                        {"float64", f64}}};
  const std::string lower = lower_case(field);
  for (const auto& [name, type] : types) {
    if (name == lower) return type;
  }
  input.fail_at_line(fmt::format("unknown property type {}", excerpt(field)), fix_header);
}

std::optional<std::endian> parse_format(const InputStream& input, const Fields& fields) {
  const std::string name = fields.size() > 1 ? lower_case(fields[1]) : "";
  if (name == "ascii") return std::nullopt;
  if (name == "binary_little_endian") return std::endian::little;
  if (name == "binary_big_endian") return std::endian::big;
  input.fail_at_line(fmt::format("unknown PLY format {}", excerpt(name)), fix_header);
}

PlyElement parse_element(const InputStream& input, const Fields& fields) {
  if (fields.size() != 3) input.fail_at_line("expected `element NAME COUNT`", fix_header);
  PlyElement element;
  element.name = lower_case(fields[1]);
  element.count = require_count(input, fields[2]);
  return element;
}

void add_property(const InputStream& input, const Fields& fields, PlyElement& element) {
  const bool is_list = fields.size() > 1 && fields[1] == "list";
  const std::size_t name_field = is_list ? 4 : 2;
  if (fields.size() <= name_field) {
    input.fail_at_line("expected `property TYPE NAME` or `property list TYPE TYPE NAME`",
                       fix_header);
  }
  if (element.properties.size() == most_properties) {
    input.fail_at_line(fmt::format("an element has more than {} properties", most_properties),
                       "export the file with fewer properties");
  }
  PlyProperty property;
  // A name may hold blanks, and its first word alone could pass for a coordinate.
  property.spelling = {fields[name_field].begin(), fields.back().end()};
  property.name = lower_case(property.spelling);
  property.type = parse_type(input, fields[name_field - 1]);
  property.offset = element.record_bytes;
  if (is_list) property.length_type = parse_type(input, fields[2]);
  element.has_lists |= is_list;
  element.record_bytes += size_of(property.length_type.value_or(property.type));
  element.properties.push_back(std::move(property));
}

void note_info(const InputStream& input, const Fields& fields, GridInfo& grid) {
  if (fields.size() != 3) return;
  if (fields[1] == "is_cyberware_data") grid.cyberware = fields[2] != "0";
  if (fields[1] == "num_cols") grid.columns = require_count(input, fields[2]);
  if (fields[1] == "num_rows") grid.rows = require_count(input, fields[2]);
}

void find_vertices(const InputStream& input, PlyHeader& header) {
  const auto is_vertex = [](const PlyElement& element) { return element.name == "vertex"; };
  if (std::ranges::count_if(header.elements, is_vertex) != 1) {
    input.fail_at_line("the header must declare exactly one `vertex` element", fix_header);
  }
  header.vertex_element =
      std::ranges::find_if(header.elements, is_vertex) - header.elements.begin();
  std::vector<std::string> names;
  for (const PlyProperty& property : header.vertices().properties) {
    names.push_back(property.length_type ? "" : property.name);
  }
  const std::optional<PointColumns> columns = columns_by_name(names);
  if (!columns) input.fail_at_line("the vertices lack a property x, y or z", fix_header);
  header.columns = *columns;
}

void check_grid(const InputStream& input, const PlyElement& cells, const GridInfo& grid) {
  if (!cells.index_list()) input.fail_at_line("range_grid has no list of vertices", fix_header);
  if (grid.columns == 0 || grid.rows == 0) return;
  if (cells.count % grid.columns != 0 || cells.count / grid.columns != grid.rows) {
    input.fail_at_line(fmt::format("range_grid has {} cells, which is not {} columns by {} rows",
                                   cells.count, grid.columns, grid.rows),
                       fix_header);
  }
}

void check_size(const InputStream& input, const PlyHeader& header) {
  if (!header.byte_order || !input.size()) return;
  std::uint64_t left = *input.size() - input.offset();
  bool exact = true;
  for (const PlyElement& element : header.elements) {
    exact = exact && !element.has_lists;
    if (element.count * element.record_bytes > left) {
      throw InputError(
          input.path(), ByteOffset{*input.size()},
          fmt::format("file ends {} {} {} of {}", exact ? "inside" : "no later than", element.name,
                      left / element.record_bytes + 1, element.count),
          fmt::format("copy the file again, or correct the {} count in its header", element.name));
    }
    left -= element.count * element.record_bytes;
  }
}

}  // namespace

std::optional<std::size_t> PlyElement::index_list() const {
  for (std::size_t i = 0; i < properties.size(); ++i) {
    const PlyProperty& property = properties[i];
    const bool named = property.name == "vertex_indices" || property.name == "vertex_index";
    if (property.length_type && (named || properties.size() == 1)) return i;
  }
  return std::nullopt;
}

PlyHeader read_ply_header(InputStream& input) {
  Fields fields;
  if (!read_fields(input, fields) || lower_case(fields[0]) != "ply") {
    input.fail_at_line("the file does not begin with the line `ply`",
                       "check that it is a PLY file, and that its lines end in LF or CRLF");
  }
  PlyHeader header;
  GridInfo grid;
  bool has_format = false;
  while (true) {
    if (!read_fields(input, fields)) {
      input.fail_at_line("file ends inside its header", "copy the file again");
    }
    if (input.offset() > most_header_bytes) {
      input.fail_at_line("there is no `end_header` within the first MiB", fix_header);
    }
    // Other lines pass for comments: some exporters leave that keyword out.
    if (fields[0] == "end_header") break;
    if (fields[0] == "format") {
      header.byte_order = parse_format(input, fields);
      has_format = true;
    } else if (fields[0] == "element") {
      header.elements.push_back(parse_element(input, fields));
    } else if (fields[0] == "property") {
      if (header.elements.empty()) input.fail_at_line("a property has no element", fix_header);
      add_property(input, fields, header.elements.back());
    } else if (fields[0] == "obj_info") {
      note_info(input, fields, grid);
    } else if (fields[0] == "comment" && fields.size() > 2) {
      const std::string_view text(fields[1].begin(), fields.back().end());
      header.made_by_ashlar |= text.starts_with("made by Ashlar");
      if (fields[1] == "crs") header.crs += trim(text.substr(3));
    }
  }
  if (!has_format) input.fail_at_line("the header has no `format` line", fix_header);
  find_vertices(input, header);
  for (const PlyElement& element : header.elements) {
    if (element.name != "range_grid") continue;
    check_grid(input, element, grid);
    header.cyberware_grid = grid.cyberware;
    if (grid.rows == 0 || grid.columns == 0 || (grid.rows | grid.columns) >> 32 != 0) continue;
    header.grid_element = &element - header.elements.data();
    header.grid_rows = grid.rows;
    header.grid_columns = grid.columns;
  }
  check_size(input, header);
  return header;
}

}  // namespace ashlar
