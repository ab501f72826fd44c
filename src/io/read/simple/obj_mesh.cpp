#include "src/io/read/simple/obj_mesh.hpp"

#include <fmt/core.h>

#include <map>
#include <string>

#include "src/io/read/decode/picture_file.hpp"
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

/// \param on_face gets each triangle, and the three fields that name its corners
/// \param on_other gets every statement that is neither a vertex nor a face
template <class OnVertex, class OnFace, class OnOther>
void read_statements(InputStream& input, const OnVertex& on_vertex, const OnFace& on_face,
                     const OnOther& on_other) {
  std::string joined;
  std::uint64_t vertices = 0;
  for (Fields fields; read_statement(input, joined, fields);) {
    if (fields.empty()) continue;
    if (fields[0] != "v" && fields[0] != "f") {
      on_other(fields);
      continue;
    }
    if (fields.size() < 4)
      input.fail_at_line("a vertex or a face has fewer than 3 numbers", correct_it);
    if (fields[0] == "v") {
      if (vertices++ > UINT32_MAX)
        input.fail_at_line("the mesh has more than 2^32 vertices", "split it into tiles");
      on_vertex(Vec3d{require_number(input, fields[1]), require_number(input, fields[2]),
                      require_number(input, fields[3])},
                fields);
      continue;
    }
    Triangle face{vertex_of(input, fields[1], vertices), 0, vertex_of(input, fields[2], vertices)};
    for (std::size_t i = 3; i < fields.size(); ++i) {
      face = {face[0], face[2], vertex_of(input, fields[i], vertices)};
      on_face(face, std::array{fields[1], fields[i - 1], fields[i]});
    }
  }
}

/// A name, which may hold blanks.
std::string rest_of(const Fields& fields) {
  return fields.size() < 2 ? "" : std::string(fields[1].data(), fields.back().end());
}

/// Adds the image of each material that has one.
void read_materials(const std::filesystem::path& library,
                    std::map<std::string, std::filesystem::path>& images) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(library, ignored)) return;
  InputStream input(library, Content::text);
  std::string joined, material;
  for (Fields fields; read_statement(input, joined, fields);) {
    if (fields.size() < 2) continue;
    if (fields[0] == "newmtl") material = rest_of(fields);
    // Options may stand before the name.
    if (fields[0] == "map_Kd")
      images[material] =
          library.parent_path() /
          (fields[1].starts_with('-') ? std::string(fields.back()) : rest_of(fields));
  }
}

}  // namespace

void read_obj_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
                   const std::function<void(const Triangle&)>& on_triangle) {
  InputStream input(path, Content::text);
  read_statements(
      input, [&](Vec3d position, const Fields&) { on_vertex(position); },
      [&](const Triangle& face, const auto&) { on_triangle(face); }, [](const Fields&) {});
}

void read_obj_soup(const std::filesystem::path& path, const SoupReading& reading,
                   const SoupVisitor& visit) {
  InputStream input(path, Content::text);
  SoupMaker maker(path, reading, visit);
  SoupLayout& layout = maker.batch.layout;
  PagedArray<TexturePlace> places(reading.scratch_folder);
  std::map<std::string, std::filesystem::path> images;
  Picture picture;
  const auto on_vertex = [&](Vec3d position, const Fields& fields) {
    SoupCorner corner{position};
    if (reading.picture_bytes > 0 && fields.size() >= 7) {
      const Vec3d given{require_number(input, fields[4]), require_number(input, fields[5]),
                        require_number(input, fields[6])};
      for (int i = 0; i < 3; ++i)
        corner.colour[i] = channel_of_share(given[i] / (max_component(given) > 1 ? 255 : 1));
      layout.colours = true;
    }
    maker.add_vertex(corner);
  };
  const auto on_face = [&](const Triangle& corners, const std::array<std::string_view, 3>& names) {
    SoupFace face = maker.face_of(corners);
    for (int i = 0; layout.picture != nullptr && i < 3; ++i) {
      const std::size_t slash = names[i].find('/');
      if (slash != std::string_view::npos && !names[i].substr(slash).starts_with("//"))
        face[i].place = places[vertex_of(input, names[i].substr(slash + 1), places.size())];
    }
    maker.batch.add(face);
  };
  const auto on_other = [&](const Fields& fields) {
    if (reading.picture_bytes == 0 || fields.size() < 2) return;
    if (fields[0] == "vt")
      places.push_back({float(require_number(input, fields[1])),
                        fields.size() > 2 ? float(1 - require_number(input, fields[2])) : 1});
    if (fields[0] == "mtllib") read_materials(path.parent_path() / rest_of(fields), images);
    if (fields[0] != "usemtl") return;
    maker.batch.flush();
    const auto image = images.find(rest_of(fields));
    picture = {};
    layout.picture = image == images.end() ? nullptr : &picture;
    if (image == images.end()) return;
    if (std::error_code ignored; !std::filesystem::is_regular_file(image->second, ignored))
      throw InputError(image->second, "this texture is missing", "put it beside the mesh");
    picture = decode_picture(read_text_file(image->second), image->second, reading.picture_bytes);
  };
  read_statements(input, on_vertex, on_face, on_other);
  maker.batch.flush();
}

std::string crs_of_obj(const std::filesystem::path& path) {
  constexpr std::string_view mark = "# crs ";
  InputStream input(path, Content::text);
  std::string crs;
  for (std::string_view line; input.read_line(line) && line.starts_with('#');) {
    if (line.starts_with(mark)) crs += trim(line.substr(mark.size()));
  }
  return crs;
}

}  // namespace ashlar
