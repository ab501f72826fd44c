#include "src/io/read/simple/obj_mesh.hpp"

#include <fmt/core.h>

#include <string>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

constexpr std::string_view correct_it = "copy the file again, or correct the line";

/// Splits the next statement, which may go on over lines that end in a backslash.
bool read_statement(InputStream& input, std::string& joined, Fields& fields) {
  std::string_view line;
  if (!input.read_line(line)) return false;
  for (joined.clear(); trim(line).ends_with('\\');) {
    joined.append(line.substr(0, line.rfind('\\'))) += ' ';
    if (joined.size() > InputStream::longest_line)
      input.fail_at_line("the statement is too long", correct_it);
    if (!input.read_line(line)) line = {};
  }
  split_at_blanks(joined.empty() ? line : joined.append(line), fields);
  return true;
}

/// It counts from 1, or backwards from the last vertex so far. Numbers of normals may follow it.
std::uint32_t vertex_of(const InputStream& input, std::string_view field, std::uint64_t vertices) {
  const bool backwards = field.starts_with('-');
  const std::string_view digits = field.substr(0, field.find('/')).substr(backwards ? 1 : 0);
  const std::uint64_t number = require_count(input, digits);
  if (number == 0 || number > vertices) {
    input.fail_at_line(
        fmt::format("a face uses vertex {}, but {} came before it", excerpt(field), vertices),
        correct_it);
  }
  return std::uint32_t(backwards ? vertices - number : number - 1);
}

}  // namespace

void read_obj_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
                   const std::function<void(const Triangle&)>& on_triangle) {
  InputStream input(path, Content::text);
  std::string joined;
  std::uint64_t vertices = 0;
  for (Fields fields; read_statement(input, joined, fields);) {
    if (fields.empty() || (fields[0] != "v" && fields[0] != "f")) continue;
    if (fields.size() < 4)
      input.fail_at_line("a vertex or a face has fewer than 3 numbers", correct_it);
    if (fields[0] == "v") {
      if (vertices++ > UINT32_MAX)
        input.fail_at_line("the mesh has more than 2^32 vertices", "split it into tiles");
      on_vertex({require_number(input, fields[1]), require_number(input, fields[2]),
                 require_number(input, fields[3])});
      continue;
    }
    Triangle face{vertex_of(input, fields[1], vertices), 0, vertex_of(input, fields[2], vertices)};
    for (std::size_t i = 3; i < fields.size(); ++i) {
      face = {face[0], face[2], vertex_of(input, fields[i], vertices)};
      on_triangle(face);
    }
  }
}

}  // namespace ashlar
