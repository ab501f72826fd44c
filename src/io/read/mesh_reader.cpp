#include "src/io/read/mesh_reader.hpp"

#include <span>

#include "src/base/error.hpp"
#include "src/io/read/origin_file.hpp"
#include "src/io/read/ply/ply_file.hpp"
#include "src/io/read/scan_format.hpp"
#include "src/io/read/simple/glb_mesh.hpp"
#include "src/io/read/simple/obj_mesh.hpp"
#include "src/io/read/simple/obj_points.hpp"
#include "src/io/read/simple/off_file.hpp"
#include "src/io/read/simple/stl_points.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using OnVertex = std::function<void(Vec3d)>;
using OnTriangle = std::function<void(const Triangle&)>;

void require_32_bit_indices(const fs::path& path, std::uint64_t vertex_count) {
  if (vertex_count > std::uint64_t{1} << 32) {
    throw InputError(path, "the mesh has more than 2^32 vertices", "split it into tiles");
  }
}

void emit_vertex(std::span<const double> row, const ColumnTriple& at, const OnVertex& on_vertex) {
  on_vertex({row[at[0]], row[at[1]], row[at[2]]});
}

void emit_fan(std::span<const std::uint64_t> polygon, const OnTriangle& on_triangle) {
  for (std::size_t i = 2; i < polygon.size(); ++i) {
    on_triangle(
        {std::uint32_t(polygon[0]), std::uint32_t(polygon[i - 1]), std::uint32_t(polygon[i])});
  }
}

/// \param on_row gets the values of each vertex; an empty one skips them
void read_ply(const fs::path& path, const std::function<void(std::span<const double>)>& on_row,
              const OnTriangle& on_triangle) {
  PlyFile file(path);
  const PlyHeader& header = file.header();
  require_32_bit_indices(path, header.vertices().count);
  for (const PlyElement& element : header.elements) {
    if (element.count == 0) continue;
    if (element.name == "vertex" && on_row) {
      for (std::uint64_t i = 0; i < element.count; ++i) on_row(file.read_values(element, i));
    } else if (element.name == "face") {
      const std::optional<std::size_t> list = element.index_list();
      if (!list) file.fail("the faces have no list `vertex_indices`", "correct the header");
      for (std::uint64_t i = 0; i < element.count; ++i) {
        i += file.read_plain_triangles(element, element.count - i, on_triangle);
        if (i < element.count) emit_fan(file.read_indices(element, i, *list), on_triangle);
      }
    } else if (element.name == "tristrips") {
      file.fail("triangle strips cannot be read", "export the mesh with plain faces");
    } else {
      file.skip(element, element.count);
    }
  }
  file.finish();
}

void read_ply_soup(const fs::path& path, bool colours, SoupMaker& maker) {
  const PlyHeader header = PlyFile(path).header();
  const std::vector<PlyProperty>& properties = header.vertices().properties;
  const std::size_t filled =
      std::ranges::find(properties, "filled", &PlyProperty::name) - properties.begin();
  const ColumnTriple channels = header.columns.colour.value_or(ColumnTriple{});
  const SoupLayout layout{colours && header.columns.colour, filled < properties.size()};
  maker.batch.layout = layout;
  const PlyType type = properties[channels[0]].type;
  const auto on_row = [&](std::span<const double> row) {
    const auto& [x, y, z] = header.columns.position;
    SoupCorner corner{.position = {row[x], row[y], row[z]},
                      .filled = layout.filled && row[filled] != 0};
    const Vec3d given{row[channels[0]], row[channels[1]], row[channels[2]]};
    for (int i = 0; layout.colours && i < 3; ++i) {
      const double full = is_real(type) && max_component(given) <= 1 ? 1
                          : type == PlyType::u16                     ? UINT16_MAX
                                                                     : UINT8_MAX;
      corner.colour[i] = channel_of_share(given[i] / full);
    }
    maker.add_vertex(corner);
  };
  bool faces_first = false;
  read_ply(path, on_row, [&](const Triangle& face) {
    faces_first = maker.vertices.size() == 0;
    if (!faces_first) maker.add_face(face);
  });
  if (faces_first) read_ply(path, {}, [&](const Triangle& face) { maker.add_face(face); });
}

void read_off(const fs::path& path, const OnVertex& on_vertex, const OnTriangle& on_triangle) {
  OffFile file(path);
  require_32_bit_indices(path, file.vertex_count());
  for (std::uint64_t i = 0; i < file.vertex_count(); ++i) {
    emit_vertex(file.read_vertex(), file.columns().position, on_vertex);
  }
  for (std::uint64_t i = 0; i < file.face_count(); ++i) emit_fan(file.read_face(), on_triangle);
  file.finish();
}

void read_stl(const fs::path& path, const OnVertex& on_vertex, const OnTriangle& on_triangle) {
  const auto decoder = stl_format.open({path}, {});
  for (std::uint64_t count = 0;;) {
    PointBatch batch;
    decoder->decode(batch, 16'384);
    if (batch.size() == 0 && count % 3 != 0)
      throw InputError(path, "a facet has other than 3 corners", "export the mesh again");
    if (batch.size() == 0) return;
    for (const Vec3d corner : batch.positions) {
      on_vertex(corner);
      const auto last = std::uint32_t(count++);
      if (count % 3 == 0) on_triangle({last - 2, last - 1, last});
    }
  }
}

}  // namespace

bool has_loose_corners(const fs::path& path) {
  return looks_like_glb(path) ? is_split_glb(path) : &detect_format(path) == &stl_format;
}

void read_mesh(const fs::path& path, const OnVertex& in_world, const OnTriangle& on_triangle) {
  const Vec3d origin = read_origin(path);
  const OnVertex on_vertex = origin == Vec3d{} ? in_world : [&](Vec3d p) { in_world(p + origin); };
  if (looks_like_glb(path)) return read_glb_mesh(path, on_vertex, on_triangle);
  const ScanFormat& format = detect_format(path);
  if (&format == &ply_format) {
    const ColumnTriple at = PlyFile(path).header().columns.position;
    return read_ply(
        path, [&](std::span<const double> row) { emit_vertex(row, at, on_vertex); }, on_triangle);
  }
  if (&format == &off_format) return read_off(path, on_vertex, on_triangle);
  if (&format == &obj_format) return read_obj_mesh(path, on_vertex, on_triangle);
  if (&format == &stl_format) return read_stl(path, on_vertex, on_triangle);
  throw InputError(path, LineNumber{1}, "the file is not PLY, OFF, OBJ, STL or GLB",
                   "name a mesh in one of those formats");
}

void read_soup(const fs::path& path, SoupReading reading, const SoupVisitor& visit) {
  const ScanFormat* const format = looks_like_glb(path) ? nullptr : &detect_format(path);
  const bool plain = format != nullptr && format != &ply_format && format != &obj_format;
  if (const Vec3d origin = read_origin(path); origin != Vec3d{} && !plain)
    reading.to_world = [origin](Vec3d p) { return p + origin; };
  if (format == nullptr) return read_glb_soup(path, reading, visit);
  if (format == &obj_format) return read_obj_soup(path, reading, visit);
  SoupMaker maker(path, reading, visit);
  if (plain) {
    read_mesh(
        path, [&](Vec3d p) { maker.add_vertex({p}); },
        [&](const Triangle& face) { maker.add_face(face); });
  } else {
    read_ply_soup(path, reading.picture_bytes > 0, maker);
  }
  maker.batch.flush();
}

std::string crs_of_mesh(const fs::path& path) {
  if (looks_like_glb(path)) return crs_of_glb(path);
  const ScanFormat& format = detect_format(path);
  return &format == &ply_format   ? PlyFile(path).header().crs
         : &format == &obj_format ? crs_of_obj(path)
                                  : "";
}

}  // namespace ashlar
