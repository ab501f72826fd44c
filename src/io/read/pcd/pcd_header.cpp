#include "src/io/read/pcd/pcd_header.hpp"

#include <fmt/core.h>

#include <bit>
#include <cstring>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar::pcd {
namespace {

constexpr std::size_t most_record_size = 64 << 10;
constexpr std::string_view fix_header = "correct the header, or export the file again";

void read_field_line(const InputStream& input, const std::string& key,
                     std::span<const std::string_view> values, Header& header) {
  if (values.size() != header.fields.size()) {
    input.fail_at_line(fmt::format("expected {} values, one for each field, but found {}",
                                   header.fields.size(), values.size()),
                       fix_header);
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    Field& field = header.fields[i];
    if (key == "type") {
      field.type = values[i].size() == 1 ? lower_case(values[i])[0] : '?';
    } else {
      (key == "size" ? field.size : field.count) = require_count(input, values[i]);
    }
  }
}

Pose read_viewpoint(const InputStream& input, std::span<const std::string_view> values) {
  if (values.size() != 7) input.fail_at_line("VIEWPOINT needs 7 numbers", fix_header);
  std::array<double, 7> v{};
  for (std::size_t i = 0; i < 7; ++i) {
    v[i] = require_number(input, values[i]);
    if (!std::isfinite(v[i] * v[i] * 4)) input.fail_at_line("VIEWPOINT is not finite", fix_header);
  }
  return Pose::from_quaternion(v[3], {v[4], v[5], v[6]}, {v[0], v[1], v[2]});
}

void lay_out(const InputStream& input, Header& header) {
  header.record_size = 0;
  for (Field& field : header.fields) {
    const bool integer = field.type == 'i' || field.type == 'u';
    if (!std::has_single_bit(field.size) || field.size > 8 ||
        !(integer || (field.type == 'f' && field.size >= 4))) {
      input.fail_at_line(fmt::format("field {} has no known type and size", excerpt(field.name)),
                         fix_header);
    }
    field.offset = header.record_size;
    header.record_size += field.count * (header.encoding == Encoding::ascii ? 1 : field.size);
    if (header.record_size > most_record_size)
      input.fail_at_line("a record is larger than 64 KiB", "export it with fewer fields");
  }
  if (header.record_size == 0) input.fail_at_line("the header has no FIELDS", fix_header);
}

void read_sizes(InputStream& input, Header& header) {
  std::array<std::uint32_t, 2> sizes{};
  if (input.peek(8).size() < 8)
    input.fail_at_byte("file ends before its compressed data", "copy the file again");
  std::memcpy(sizes.data(), input.peek(8).data(), 8);
  const auto fits = [&] { return __uint128_t{header.points} * header.record_size == sizes[1]; };
  if (!fits()) {
    // PCL leaves padding out of compressed data, though some writers still declare it.
    std::erase_if(header.fields, [](const Field& field) { return field.name == "_"; });
    lay_out(input, header);
  }
  if (!fits())
    input.fail_at_byte(fmt::format("{} bytes of data cannot be {} points", sizes[1], header.points),
                       fix_header);
  input.consume(8);
  header.packed_bytes = sizes[0];
}

}  // namespace

Header read_header(InputStream& input) {
  Header header;
  std::optional<std::uint64_t> points;
  std::optional<std::uint64_t> width;
  for (Fields fields;;) {
    if (!read_fields(input, fields))
      input.fail_at_line("file ends before the header's DATA line", "copy the file again");
    const std::string key = lower_case(fields[0]);
    const std::span<const std::string_view> values = std::span(fields).subspan(1);
    const std::string_view first = values.empty() ? "" : values[0];
    if (key == "fields" || key == "columns") {
      header.fields.clear();
      for (const std::string_view name : values)
        header.fields.push_back({.name = lower_case(name), .spelling = std::string(name)});
    } else if (key == "size" || key == "type" || key == "count") {
      read_field_line(input, key, values, header);
    } else if (key == "width" || key == "points") {
      (key == "width" ? width : points) = require_count(input, first);
    } else if (key == "height") {
      header.height = require_count(input, first);
    } else if (key == "viewpoint") {
      header.viewpoint = read_viewpoint(input, values);
    } else if (key == "data") {
      const std::string form = lower_case(first);
      if (form != "ascii" && form != "binary" && form != "binary_compressed")
        input.fail_at_line(fmt::format("DATA {} is unknown", excerpt(first)), fix_header);
      header.encoding = form == "ascii"    ? Encoding::ascii
                        : form == "binary" ? Encoding::binary
                                           : Encoding::compressed;
      break;
    }
  }
  if (!points && !width) input.fail_at_line("the header has neither POINTS nor WIDTH", fix_header);
  const __uint128_t cells = __uint128_t{width.value_or(0)} * header.height;
  header.points = points.value_or(std::uint64_t(std::min(cells, __uint128_t{1} << 47)));
  // Filters often drop points and leave WIDTH and HEIGHT as they were.
  if (cells == header.points && std::max(width.value_or(0), header.height) >> 32U == 0)
    header.width = width.value_or(0);
  lay_out(input, header);
  if (header.encoding == Encoding::compressed && header.points > 0) read_sizes(input, header);
  if (const std::optional<std::uint64_t> size = input.size();
      size && header.encoding != Encoding::ascii) {
    const __uint128_t needed = header.encoding == Encoding::binary
                                   ? __uint128_t{header.points} * header.record_size
                                   : header.packed_bytes;
    if (needed > *size - input.offset()) {
      input.skip(*size);
      input.fail_at_byte(fmt::format("file ends before the last of its {} points", header.points),
                         "copy the file again, or correct POINTS in its header");
    }
  }
  return header;
}

}  // namespace ashlar::pcd
