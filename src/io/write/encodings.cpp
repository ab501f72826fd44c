#include "src/io/write/encodings.hpp"

#include <fmt/format.h>
#include <boost/algorithm/string/replace.hpp>
#include <cstring>

namespace ashlar {

std::string crs_comments(const std::string& crs, std::string_view keyword) {
  constexpr std::size_t longest = 800;
  std::string text = crs;
  std::replace_if(
      text.begin(), text.end(), [](char c) { return static_cast<unsigned char>(c) < ' '; }, ' ');
  boost::replace_all(text, "end_header", "end header");
  std::string comments;
  for (std::size_t at = 0, size = 0; at < text.size(); at += size) {
    // Readers trim a comment, so it must not be cut next to a blank.
    for (size = longest; at + size < text.size() && size > 1 &&
                         (text[at + size] == ' ' || text[at + size - 1] == ' ');)
      --size;
    comments += fmt::format("{} crs {}\n", keyword, text.substr(at, size));
  }
  return comments;
}

std::string ply_header(const VertexLayout& layout, std::uint64_t vertices, std::uint64_t faces,
                       double voxel, const std::string& crs) {
  std::string fields;
  for (const PointField& field : layout.fields)
    fields += fmt::format("property {} {}\n",
                          field.precise ? "double"
                          : field.label ? "int"
                                        : "float",
                          field.name);
  return fmt::format(
      "ply\nformat binary_little_endian 1.0\ncomment made by Ashlar, voxel {0}\n{1}"
      "element vertex {2}\nproperty {3} x\nproperty {3} y\nproperty {3} z\n{4}{5}{6}{8}"
      "element face {7}\nproperty list uchar int vertex_indices\nend_header\n",
      voxel, crs_comments(crs), vertices, layout.doubles ? "double" : "float",
      layout.attributes
          ? "property float nx\nproperty float ny\nproperty float nz\nproperty float distance\n"
          : "",
      layout.colours ? "property uchar red\nproperty uchar green\nproperty uchar blue\n" : "",
      layout.filled ? "property uchar filled\n" : "", faces, fields);
}

std::size_t ply_vertex_bytes(const VertexLayout& layout) {
  std::size_t bytes = (layout.doubles ? sizeof(Vec3d) : sizeof(Vec3f)) +
                      (layout.attributes ? 4 * sizeof(float) : 0) + (layout.colours ? 3 : 0) +
                      (layout.filled ? 1 : 0);
  for (const PointField& field : layout.fields) bytes += field.precise ? sizeof(double) : 4;
  return bytes;
}

std::string ply_vertices(const VertexLayout& layout, const TileMesh& mesh) {
  std::string bytes(mesh.vertices.size() * ply_vertex_bytes(layout), '\0');
  char* next = bytes.data();
  const auto put = [&](const auto& part) {
    std::memcpy(next, &part, sizeof part);
    next += sizeof part;
  };
  const double* value = mesh.values.data();
  for (const TileVertex& vertex : mesh.vertices) {
    layout.doubles ? put(vertex.position) : put(vertex.position.as<float>());
    if (layout.attributes) {
      put(vertex.attributes.normal);
      put(vertex.attributes.distance);
    }
    if (layout.colours) put(vertex.attributes.colour);
    if (layout.filled) put(vertex.filled);
    for (const PointField& field : layout.fields) {
      const double x = *value++;
      if (field.precise) {
        put(x);
      } else if (field.label) {
        put(std::abs(x) <= INT32_MAX ? std::int32_t(std::lround(x)) : -1);
      } else {
        put(float(std::clamp(x, -3e38, 3e38)));
      }
    }
  }
  return bytes;
}

std::string ply_faces(std::span<const Face> faces) {
  std::string bytes(faces.size() * ply_face_bytes, '\3');
  for (std::size_t i = 0; i < faces.size(); ++i)
    std::memcpy(&bytes[i * ply_face_bytes + 1], &faces[i], sizeof(Face));
  return bytes;
}

std::string obj_header(const std::string& crs) {
  return "# made by Ashlar\n" + crs_comments(crs, "#");
}

std::string obj_vertices(const VertexLayout& layout, std::span<const TileVertex> vertices) {
  std::string text;
  const auto out = std::back_inserter(text);
  for (const TileVertex& vertex : vertices) {
    const auto [x, y, z] = vertex.position;
    layout.doubles ? fmt::format_to(out, "v {} {} {}", x, y, z)
                   : fmt::format_to(out, "v {} {} {}", float(x), float(y), float(z));
    for (int i = 0; layout.colours && !layout.textured && i < 3; ++i)
      fmt::format_to(out, " {:.3f}", vertex.attributes.colour[i] / 255.0);
    const Vec3f n = vertex.attributes.normal;
    if (layout.attributes) fmt::format_to(out, "\nvn {:.4f} {:.4f} {:.4f}", n.x, n.y, n.z);
    text += '\n';
  }
  return text;
}

std::string obj_faces(const VertexLayout& layout, std::span<const Face> faces) {
  std::string text;
  for (const auto& [a, b, c] : faces)
    fmt::format_to(
        std::back_inserter(text),
        fmt::runtime(layout.attributes ? "f {0}//{0} {1}//{1} {2}//{2}\n" : "f {} {} {}\n"), a + 1,
        b + 1, c + 1);
  return text;
}

std::string obj_textured(const TileMesh& mesh, std::size_t number, std::uint64_t first_place) {
  std::string text;
  const auto out = std::back_inserter(text);
  for (const auto& [u, v] : mesh.places) fmt::format_to(out, "vt {:.6f} {:.6f}\n", u, 1 - v);
  fmt::format_to(out, "usemtl texture-{}\n", number);
  for (const Face& face : mesh.faces) {
    text += 'f';
    for (const std::uint32_t corner : face)
      fmt::format_to(out, " {0}/{1}/{0}", mesh.vertices[corner].id + 1, first_place + corner + 1);
    text += '\n';
  }
  return text;
}

std::string obj_material(std::size_t number, std::string_view image_file) {
  return fmt::format("newmtl texture-{}\nKd 1 1 1\nKs 0 0 0\nillum 1\nmap_Kd {}\n", number,
                     image_file);
}

std::string stl_header(std::uint32_t faces, Vec3d offset) {
  std::string bytes = offset == Vec3d{}
                          ? "Ashlar"
                          : fmt::format("Ashlar offset {} {} {}", offset.x, offset.y, offset.z);
  bytes.resize(80, ' ');
  append_bytes(bytes, faces);
  return bytes;
}

std::string stl_faces(const TileMesh& mesh, Vec3d offset) {
  std::string bytes;
  for (const Face& face : mesh.faces) {
    const auto corner = [&](int i) { return mesh.vertices[face[i]].position - offset; };
    append_bytes(bytes,
                 normalized(cross(corner(1) - corner(0), corner(2) - corner(0))).as<float>());
    for (int i = 0; i < 3; ++i) append_bytes(bytes, corner(i).as<float>());
    append_bytes(bytes, std::uint16_t{0});
  }
  return bytes;
}

}  // namespace ashlar
