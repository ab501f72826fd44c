#include "src/io/read/simple/off_file.hpp"

#include <fmt/core.h>

#include <limits>

namespace ashlar {
namespace {

constexpr std::string_view fix_off_line = "copy the file again, or correct the line";

}  // namespace

bool is_off_keyword(std::string_view word) {
  const std::size_t prefix = word.find_first_not_of("STCN4n");
  return prefix != std::string_view::npos && word.substr(prefix).starts_with("OFF") &&
         word.find_first_not_of("0123456789", prefix + 3) == std::string_view::npos;
}

OffFile::OffFile(const std::filesystem::path& path) : input_(path, Content::text) { read_header(); }

void OffFile::read_header() {
  if (read_fields(input_, fields_) && is_off_keyword(fields_[0])) read_keyword();
  const std::string_view first = next_header_field();
  if (first == "BINARY") {
    input_.fail_at_line("binary OFF cannot be read", "export the mesh as text OFF or as PLY");
  }
  vertex_count_ = require_count(input_, first);
  face_count_ = require_count(input_, next_header_field());
  // The count of edges may follow; nothing depends on it.
  if (fields_.size() > 1) input_.fail_at_line("expected at most three counts", fix_off_line);
}

void OffFile::read_keyword() {
  const std::string_view prefix = fields_[0].substr(0, fields_[0].find("OFF"));
  const auto has = [&](char flag) { return prefix.find(flag) != std::string_view::npos; };
  homogeneous_ = has('4');
  textured_ = has('T');
  std::size_t column = homogeneous_ ? 4 : 3;
  if (has('N')) {
    columns_.normal = {column, column + 1, column + 2};
    column += 3;
  }
  if (has('C')) columns_.colour = {column, column + 1, column + 2};
  // Some collections join the first count to the keyword, as in `OFF490 518 0`.
  fields_[0].remove_prefix(prefix.size() + 3);
  if (fields_[0].empty()) fields_.erase(fields_.begin());
  if (has('n') && require_count(input_, next_header_field()) != 3) {
    input_.fail_at_line("the vertices do not have three dimensions", "export the mesh in 3D");
  }
}

std::string_view OffFile::next_header_field() {
  if (fields_.empty() && !read_fields(input_, fields_)) {
    input_.fail_at_line("file ends inside its header", "copy the file again");
  }
  const std::string_view field = fields_.front();
  fields_.erase(fields_.begin());
  return field;
}

void OffFile::read_record(std::string_view kind, std::uint64_t index, std::uint64_t count) {
  if (read_fields(input_, fields_)) return;
  input_.fail_at_line(
      fmt::format("file ends inside {} {} of {}", kind, index + 1, count),
      fmt::format("copy the file again, or correct the {} count in its header", kind));
}

std::span<const double> OffFile::read_vertex() {
  read_record("vertex", vertices_read_++, vertex_count_);
  const std::size_t needed = (homogeneous_ ? 4 : 3) + (columns_.normal ? 3 : 0);
  if (fields_.size() < needed) {
    input_.fail_at_line(fmt::format("vertex {} of {} has {} of its {} values", vertices_read_,
                                    vertex_count_, fields_.size(), needed),
                        fix_off_line);
  }
  const bool coloured = columns_.colour && fields_.size() >= needed + (textured_ ? 5 : 3);
  values_.assign(needed + 3, std::numeric_limits<double>::quiet_NaN());
  for (std::size_t i = 0; i < needed + (coloured ? 3 : 0); ++i) {
    values_[i] = require_number(input_, fields_[i]);
  }
  if (homogeneous_) {
    for (int axis = 0; axis < 3; ++axis) values_[axis] /= values_[3];
  }
  return values_;
}

std::span<const std::uint64_t> OffFile::read_face() {
  read_record("face", faces_read_++, face_count_);
  const std::uint64_t corners = require_count(input_, fields_[0]);
  if (fields_.size() <= corners) {
    input_.fail_at_line(fmt::format("face {} of {} lists {} of its {} vertices", faces_read_,
                                    face_count_, fields_.size() - 1, corners),
                        fix_off_line);
  }
  indices_.clear();
  for (std::size_t i = 1; i <= corners; ++i) {
    indices_.push_back(require_count(input_, fields_[i]));
    if (indices_.back() >= vertex_count_) {
      input_.fail_at_line(fmt::format("face {} names vertex {}, but there are {}, counted from 0",
                                      faces_read_, indices_.back(), vertex_count_),
                          fix_off_line);
    }
  }
  return indices_;
}

void OffFile::finish() {
  while (faces_read_ < face_count_) read_face();
  require_no_more_records(input_);
}

}  // namespace ashlar
