#include "streaming/export/single_file.hpp"

#include <fmt/core.h>

#include "src/io/read/origin_file.hpp"
#include "src/io/read/stream/text_fields.hpp"
#include "streaming/export/concatenate.hpp"
#include "streaming/export/parted_file.hpp"

namespace ashlar {
namespace {

/// A round place near the middle.
Vec3d offset_for(const Bounds& box) {
  double step = 1;
  while (10 * step < max_component(box.size())) step *= 10;
  while (step > max_component(box.size())) step /= 2;
  const Vec3d middle = (box.low + box.high) / (2 * step);
  return Vec3d{std::round(middle.x), std::round(middle.y), std::round(middle.z)} * step;
}

void number_in_whole(TileMesh& mesh) {
  for (Face& face : mesh.faces) {
    for (std::uint32_t& corner : face) corner = mesh.vertices[corner].id;
  }
}

/// The pieces' vertices and then their faces. The index tells where each goes in the file, so they
/// need not be stored on the way.
void write_ply(Engine& engine, const AttributedMesh& attributed, const PieceReader& reader,
               const std::filesystem::path& output, const SideFiles& side) {
  const MeshLayer& pieces = attributed.mesh.pieces;
  const VertexLayout& layout = attributed.layout;
  const Entries entries = pieces.entries();
  const std::size_t count = entries.size();
  const auto length = [&](std::size_t i) {
    return i < count ? entries[i].info.count * ply_vertex_bytes(layout)
                     : entries[i - count].info.tag * ply_face_bytes;
  };
  const auto make = [&](std::size_t i, const Chunks::Use& use) {
    TileMesh mesh =
        i < count ? reader.read_own_vertices(entries[i]) : reader.read(entries[i - count]);
    number_in_whole(mesh);
    if (i < count) reader.add_values(mesh);
    move_to_origin(mesh, attributed);
    use(i < count ? ply_vertices(layout, mesh) : ply_faces(mesh.faces));
  };
  concatenate(engine,
              ply_header(layout, pieces.totals().vertices, pieces.totals().faces,
                         attributed.mesh.voxel(), attributed.crs),
              {attributed.layers().back().id() + origin_file_text(attributed.rounding.offset, ""),
               2 * count, length, make, reader.memory_bytes() + reader.value_bytes()},
              output, side);
}

/// The piece's stretch of each part of the file.
std::vector<std::string> encode(const std::string& format, const VertexLayout& layout,
                                const PieceReader& reader, TileMesh mesh, std::size_t own,
                                Vec3d offset) {
  if (format == ".stl") return {stl_faces(mesh, offset)};
  number_in_whole(mesh);
  mesh.vertices.resize(own);
  if (format == ".obj") return {obj_vertices(layout, mesh.vertices), obj_faces(layout, mesh.faces)};
  reader.add_values(mesh);
  return glb_arrays(layout, mesh, {offset});
}

}  // namespace

std::string mesh_extension(const std::filesystem::path& output) {
  std::string extension = lower_case(output.extension().native());
  if (extension == ".ply" || extension == ".obj" || extension == ".stl" || extension == ".glb")
    return extension;
  throw UsageError(fmt::format("{}: meshes are written as PLY, OBJ, STL or GLB", output.string()),
                   "give -o a name that ends in .ply, .obj, .stl or .glb; or a folder and --tiles");
}

Rounding rounding_for(const std::string& format, const Rounding& usual, const StoredMesh& mesh,
                      const ExportOptions& options) {
  const Rounding::To floats =
      format == ".obj" ? Rounding::To::shortest_text_of_floats : Rounding::To::floats;
  if (!options.local_origin) {
    if (usual.to == Rounding::To::floats) return {floats};
    if (format == ".ply" || format == ".obj") return usual;
  }
  Bounds box = frame_of(mesh);
  if (const std::optional<Bounds>& crop = options.bounds; crop && crop->overlaps(box))
    box = Bounds{max(box.low, crop->low), min(box.high, crop->high)}.grown(mesh.voxel());
  return {floats, offset_for(box)};
}

GlbPlacement placement_of(const AttributedMesh& attributed, const Bounds& box, bool y_up) {
  return {attributed.step > 0 ? Quantising::around(box, attributed.step)
                              : Quantising{attributed.rounding.offset},
          attributed.unit.metres(), !y_up, attributed.crs};
}

void move_to_origin(TileMesh& mesh, const AttributedMesh& attributed) {
  for (TileVertex& vertex : mesh.vertices) vertex.position -= attributed.rounding.offset;
}

void require_capacity(const std::filesystem::path& output, double vertices, double faces,
                      const VertexLayout& layout) {
  const std::string format = mesh_extension(output);
  if (vertices < INT32_MAX && (format != ".stl" || faces < UINT32_MAX) &&
      (format != ".glb" || glb_array_bytes(layout, {std::uint64_t(vertices),
                                                    std::uint64_t(faces)}) < UINT32_MAX - mebibyte))
    return;
  refuse_size(output, faces);
}

void refuse_size(const std::filesystem::path& output, double faces) {
  throw UsageError(fmt::format("{}: some {:.3g} triangles are more than one such file can hold",
                               output.string(), faces),
                   "give --tiles ply or --tiles 3dtiles, or a larger --voxel");
}

std::vector<AnyLayer> write_single_file(Engine& engine, const AttributedMesh& attributed,
                                        const ExportOptions& options,
                                        const std::filesystem::path& output) {
  const MeshLayer& pieces = attributed.mesh.pieces;
  const VertexLayout& layout = attributed.layout;
  if (attributed.step == 0)
    require_capacity(output, pieces.totals().vertices, pieces.totals().faces, layout);
  const std::string format = mesh_extension(output);
  const Vec3d offset = attributed.rounding.offset;
  if (format == ".glb" && (layout.textured || attributed.step > 0))
    return write_parted_glb(engine, attributed, options.y_up, output);
  SideFiles side{{origin_file_of(output)}};
  if (options.local_origin)
    side.files = [&](const SideFiles::Write& write) {
      write(origin_file_of(output), origin_file_text(offset, attributed.crs));
    };
  if (layout.textured) return write_textured_obj(engine, attributed, output, side);
  const PieceReader reader = attributed.reader(engine);
  if (format == ".ply") {
    write_ply(engine, attributed, reader, output, side);
    return {};
  }
  const auto job = [&](std::size_t i, Output<BytesLayer>& task) {
    const Entry entry = pieces.entries()[i];
    TileMesh mesh = reader.read(entry);
    RecordKey key = entry.info.key;
    const Bounds bounds = mesh.bounds();
    if (format == ".obj") move_to_origin(mesh, attributed);
    for (const std::string& part :
         encode(format, layout, reader, std::move(mesh), entry.info.count, offset)) {
      add_bytes(task, key, part, bounds);
      ++key.part;
    }
  };
  BytesLayer stitched = engine.run(
      {"stitch", Fingerprint::of(format, layout.fingerprint(), offset.x, offset.y, offset.z),
       attributed.layers()},
      [&] {
        return tasks_over<BytesLayer>(
            pieces.entries().size(), 64,
            [&](std::size_t) { return reader.memory_bytes() + reader.value_bytes(); }, job);
      });

  const auto vertices = pieces.totals().vertices;
  const auto faces = pieces.totals().faces;
  GlbPart whole{vertices, faces};
  int parts = 0;
  for (const Entry entry : stitched.entries()) {
    whole.bounds.add(entry.info.bounds);
    parts = std::max(parts, entry.info.key.part + 1);
  }
  const std::string header =
      format == ".obj" ? obj_header(attributed.crs)
      : format == ".stl"
          ? stl_header(faces, offset)
          : glb_header(layout, {&whole, 1}, placement_of(attributed, {}, options.y_up));
  concatenate(engine, header, stitched, parts, output, side);
  if (format == ".stl" && offset != Vec3d{})
    engine.monitor().warning(
        fmt::format("STL cannot hold these coordinates; add {} {} {} to them, as its header says",
                    offset.x, offset.y, offset.z));
  return {stitched};
}

}  // namespace ashlar
