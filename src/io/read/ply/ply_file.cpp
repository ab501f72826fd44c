#include "src/io/read/ply/ply_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

namespace ashlar {
namespace {

constexpr std::string_view export_again = "copy or export the file again";

bool is_whole_below(double value, double limit) {
  return value >= 0 && value < limit && double(std::int64_t(value)) == value;
}

}  // namespace

PlyFile::PlyFile(const std::filesystem::path& path)
    : input_(path, content_marked_by(path, "\nformat ascii")), header_(read_ply_header(input_)) {}

bool PlyFile::can_seek_vertices() const {
  return header_.byte_order && input_.size() && !header_.vertices().has_lists;
}

std::span<const double> PlyFile::read_values(const PlyElement& element, std::uint64_t index) {
  read_record({element, index, std::nullopt});
  return values_;
}

std::span<const std::uint64_t> PlyFile::read_indices(const PlyElement& element, std::uint64_t index,
                                                     std::size_t list) {
  read_record({element, index, list});
  return indices_;
}

std::uint64_t PlyFile::read_plain_triangles(
    const PlyElement& element, std::uint64_t most,
    const std::function<void(const std::array<std::uint32_t, 3>&)>& visit) {
  const PlyProperty& list = element.properties.front();
  if (header_.byte_order != std::endian::native || element.properties.size() != 1 ||
      list.length_type != PlyType::u8 || (list.type != PlyType::i32 && list.type != PlyType::u32))
    return 0;
  std::array<std::uint32_t, 3> face{};
  constexpr std::size_t bytes = 1 + sizeof face;
  const std::uint64_t limit = std::min<std::uint64_t>(header_.vertices().count, INT32_MAX);
  const std::string_view held = input_.peek(bytes);
  std::uint64_t count = 0;
  for (most = std::min(most, held.size() / bytes); count < most && held[count * bytes] == 3;
       ++count) {
    std::memcpy(face.data(), &held[count * bytes + 1], sizeof face);
    if (std::ranges::max(face) >= limit) break;
    visit(face);
  }
  input_.consume(count * bytes);
  return count;
}

std::string_view PlyFile::read_block(const PlyElement& element, std::uint64_t index,
                                     std::uint64_t most) {
  const std::string_view bytes = input_.peek(element.record_bytes);
  const std::size_t count = std::min<std::uint64_t>(most, bytes.size() / element.record_bytes);
  if (count == 0) fail_truncated(element, index);
  input_.consume(count * element.record_bytes);
  return bytes.substr(0, count * element.record_bytes);
}

void PlyFile::skip(const PlyElement& element, std::uint64_t count) {
  if (element.properties.empty()) return;
  if (header_.byte_order && !element.has_lists) {
    const std::uint64_t passed = input_.skip(count * element.record_bytes) / element.record_bytes;
    if (passed < count) fail_truncated(element, passed);
    return;
  }
  const std::optional<std::size_t> cell_list =
      element.name == "range_grid" ? element.index_list() : std::nullopt;
  for (std::uint64_t index = 0; index < count; ++index) {
    read_record({element, index, cell_list});
    if (indices_.size() > 1) {
      fail(fmt::format("range_grid cell {} holds {} vertices, not 0 or 1", index + 1,
                       indices_.size()),
           export_again);
    }
  }
}

void PlyFile::finish() {
  if (!header_.byte_order) return require_no_more_records(input_);
  // Padding after the data is harmless, but whole vertices there mean that the count is wrong.
  const std::uint64_t surplus = input_.skip(std::numeric_limits<std::uint64_t>::max());
  const PlyElement& last = header_.elements.back();
  if (surplus > 0 && last.name == "vertex" && !last.has_lists && surplus % last.record_bytes == 0) {
    fail(fmt::format("the file holds {} vertices, but its header declares {}",
                     last.count + surplus / last.record_bytes, last.count),
         "correct the vertex count in its header");
  }
}

void PlyFile::fail(std::string_view cause, std::string_view remedy) const {
  if (header_.byte_order) input_.fail_at_byte(cause, remedy);
  input_.fail_at_line(cause, remedy);
}

void PlyFile::read_record(const Record& record) {
  values_.resize(record.element.properties.size());
  indices_.clear();
  if (header_.byte_order) {
    read_binary_record(record);
  } else {
    read_text_record(record);
  }
}

void PlyFile::read_text_record(const Record& record) {
  const PlyElement& element = record.element;
  if (!read_fields(input_, fields_)) fail_truncated(element, record.index);
  const auto fail_length = [&](std::string_view than) {
    fail(fmt::format("{} {} of {} has {} values than the header declares", element.name,
                     record.index + 1, element.count, than),
         "copy the file again, or correct the line or the header");
  };
  std::size_t used = 0;
  const auto next = [&] {
    if (used == fields_.size()) fail_length("fewer");
    return require_number(input_, fields_[used++]);
  };
  for (std::size_t i = 0; i < element.properties.size(); ++i) {
    values_[i] = next();
    if (!element.properties[i].length_type) continue;
    for (std::uint64_t left = list_length(record, i, values_[i]); left > 0; --left) {
      const double value = next();
      if (i == record.kept_list) keep_index(record, value);
    }
  }
  if (used < fields_.size()) fail_length("more");
}

void PlyFile::read_binary_record(const Record& record) {
  if (const PlyElement& element = record.element; !element.has_lists && element.record_bytes > 0) {
    const char* const at = read_block(element, record.index, 1).data();
    for (std::size_t i = 0; i < values_.size(); ++i) {
      const PlyProperty& property = element.properties[i];
      values_[i] = with_type(property.type, [&]<class T>(T) {
        return double(load_scalar<T>(at + property.offset, *header_.byte_order));
      });
    }
    return;
  }
  for (std::size_t i = 0; i < record.element.properties.size(); ++i) {
    const PlyProperty& property = record.element.properties[i];
    values_[i] = read_binary_value(record, property.length_type.value_or(property.type));
    if (!property.length_type) continue;
    const std::uint64_t length = list_length(record, i, values_[i]);
    if (i == record.kept_list) {
      while (indices_.size() < length) keep_index(record, read_binary_value(record, property.type));
    } else {
      const std::uint64_t bytes = length * size_of(property.type);
      if (input_.skip(bytes) < bytes) fail_truncated(record.element, record.index);
    }
  }
}

double PlyFile::read_binary_value(const Record& record, PlyType type) {
  return with_type(type, [&]<class T>(T) {
    const std::string_view bytes = input_.peek(sizeof(T));
    if (bytes.size() < sizeof(T)) fail_truncated(record.element, record.index);
    input_.consume(sizeof(T));
    return double(load_scalar<T>(bytes.data(), *header_.byte_order));
  });
}

std::uint64_t PlyFile::list_length(const Record& record, std::size_t list, double value) const {
  const double limit = list == record.kept_list ? longest_index_list + 1 : 0x1p48;
  if (!is_whole_below(value, limit)) {
    fail(fmt::format("{} {} claims a list of {} values", record.element.name, record.index + 1,
                     value),
         export_again);
  }
  return std::int64_t(value);
}

void PlyFile::keep_index(const Record& record, double value) {
  if (!is_whole_below(value, double(header_.vertices().count))) {
    fail(fmt::format("{} {} names vertex {}, but there are {}, counted from 0", record.element.name,
                     record.index + 1, value, header_.vertices().count),
         export_again);
  }
  indices_.push_back(std::int64_t(value));
}

void PlyFile::fail_truncated(const PlyElement& element, std::uint64_t index) const {
  fail(fmt::format("file ends inside {} {} of {}", element.name, index + 1, element.count),
       fmt::format("copy the file again, or correct the {} count in its header", element.name));
}

}  // namespace ashlar
