#include "streaming/export/parted_file.hpp"

#include <fmt/core.h>

#include "streaming/export/single_file.hpp"
#include "streaming/export/tile_tree.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Fewer would make more images, and more would not fit the least budget.
constexpr std::uint64_t faces_per_image = 100'000;
/// What a baked tile stores for each face: the face, half a vertex or more, and its texels.
constexpr std::size_t baked_bytes_per_face = 60;
/// A baked tile as text or as arrays, beside the tile itself.
constexpr std::size_t copies_to_encode = 6;

/// The record's count is the tile's vertices, and its tag the faces.
struct BakedRecord {
  Array<TileVertex> vertices = {};
  Array<Face> faces = {};
  Array<TexturePlace> places = {};
  Array<char> image = {};
  ASHLAR_FIELDS(vertices, faces, places, image)
};
using BakedLayer = Layer<BakedRecord>;

/// See `glb_part`. The record's count is its bytes.
struct PartRecord {
  Array<char> bytes = {};
  Array<std::uint64_t> sizes = {};
  ASHLAR_FIELDS(bytes, sizes)
};
using PartLayer = Layer<PartRecord>;

/// \param fields how many will be encoded with a tile, which is so much the smaller
BakedLayer bake_tiles(Engine& engine, const AttributedMesh& attributed, const PieceReader& reader,
                      std::size_t fields) {
  constexpr std::size_t face_bytes = copies_to_encode * baked_bytes_per_face;
  const std::uint64_t most_faces =
      faces_per_image * face_bytes / (face_bytes + bytes_per_face_value * fields);
  const std::optional<Texturing>& texturing = attributed.texturing;
  Stage stage{
      .name = "bake", .options = Fingerprint::of(most_faces), .inputs = {attributed.mesh.pieces}};
  if (texturing) texturing->declare(stage);
  std::vector<TileNode> tiles;
  const auto bake = [&](std::size_t i, Output<BakedLayer>& output) {
    TileMesh mesh = read_tile(reader, tiles[i].ranges);
    if (texturing) mesh = texturing->apply(mesh);
    output.add({{{std::int64_t(i), 0, 0}}, mesh.vertices.size(), mesh.faces.size(), mesh.bounds()},
               mesh.vertices, mesh.faces, mesh.places, mesh.image);
  };
  return engine.run(stage, [&] {
    tiles = plan_tiles(engine, attributed, most_faces);
    std::erase_if(tiles, [](const TileNode& node) { return node.height > 0; });
    // The pieces are read before the atlas is begun.
    const std::size_t memory =
        std::max(reader.memory_bytes(), texturing ? texturing->memory_bytes() : 0) +
        3 * most_faces * Texturing::bytes_per_face / 2;
    return tasks_over<BakedLayer>(
        tiles.size(), 1, [&](std::size_t) { return memory; }, bake);
  });
}

TileMesh read_baked(const BakedLayer& baked, const Entry& entry) {
  const auto tile = baked.read(entry);
  return {{tile.vertices.begin(), tile.vertices.end()},
          {tile.faces.begin(), tile.faces.end()},
          {},
          {tile.places.begin(), tile.places.end()},
          {tile.image.begin(), tile.image.end()}};
}

/// OBJ and MTL have no way to quote a name.
std::string plain_stem(const fs::path& output) {
  std::string stem = output.stem();
  std::ranges::replace_if(
      stem, [](unsigned char c) { return c <= ' ' || c == '#' || c == '\\'; }, '_');
  if (stem.starts_with('-')) stem[0] = '_';
  return stem;
}

/// Adds the images and their materials.
void add_materials(SideFiles& side, const BakedLayer& baked, const fs::path& folder,
                   const std::string& stem) {
  const auto image_name = [stem](std::size_t i) {
    return fmt::format("{}-texture-{}.jpg", stem, i);
  };
  // An earlier export may have had more, and a killed one may have left them unnamed.
  for (const fs::path& file : list_folder(fs::absolute(folder / "."))) {
    const std::string name =
        target_of_temporary(file.filename().native()).value_or(file.filename());
    const char* const digits = name.c_str() + std::min(name.size(), name.rfind('-') + 1);
    const std::size_t number = std::strtoull(digits, nullptr, 10);
    if (name == image_name(number) && number >= baked.entries().size())
      side.earlier.push_back(folder / name);
  }
  side.files = [=, others = side.files](const SideFiles::Write& write) {
    std::string materials;
    for (const Entry entry : baked.entries()) {
      const auto tile = baked.read(entry);
      write(folder / image_name(entry.number), {tile.image.data(), tile.image.size()});
      materials += obj_material(entry.number, image_name(entry.number));
    }
    write(folder / (stem + ".mtl"), materials);
    if (others) others(write);
  };
}

}  // namespace

std::vector<AnyLayer> write_parted_glb(Engine& engine, const AttributedMesh& attributed, bool y_up,
                                       const fs::path& output) {
  const VertexLayout& layout = attributed.layout;
  const PieceReader reader = attributed.reader(engine);
  const BakedLayer baked = bake_tiles(engine, attributed, reader, layout.fields.size());
  Bounds box;
  for (const Entry entry : baked.entries()) box.add(entry.info.bounds);
  const GlbPlacement placement = placement_of(attributed, box, y_up);
  const auto memory = [&](std::size_t i) {
    const Entry entry = baked.entries()[i];
    return reader.lookup_bytes() + mebibyte + copies_to_encode * entry.memory_bytes() +
           2 * bytes_per_face_value * entry.info.count * layout.fields.size();
  };
  const auto encode = [&](std::size_t i, Output<PartLayer>& task) {
    TileMesh mesh = read_baked(baked, baked.entries()[i]);
    reader.add_values(mesh);
    const auto [part, bytes] = glb_part(layout, mesh, placement.quantising);
    task.add({{{std::int64_t(i), 0, 0}}, bytes.size(), 0, {}}, bytes, part.sizes);
  };
  const auto& [offset, step, wide] = placement.quantising;
  std::vector<AnyLayer> inputs = attributed.layers();
  inputs.push_back(baked);
  const PartLayer stitched = engine.run(
      {"stitch", Fingerprint::of("glb", layout.fingerprint(), offset.x, offset.y, offset.z, step),
       inputs},
      [&] { return tasks_over<PartLayer>(baked.entries().size(), 4, memory, encode); });
  std::vector<GlbPart> parts;
  std::uint64_t bytes = 0;
  for (const Entry entry : stitched.entries()) {
    const RecordInfo tile = baked.entries()[entry.number].info;
    const auto record = stitched.read(entry);
    parts.push_back(
        {tile.count, tile.tag, tile.bounds, {record.sizes.begin(), record.sizes.end()}});
    bytes += entry.info.count;
  }
  const std::string header = glb_header(layout, parts, placement);
  if (header.size() + bytes > UINT32_MAX)
    refuse_size(output, double(attributed.mesh.totals().faces));
  concatenate(engine, header, BytesLayer(stitched), 1, output);
  return {baked, stitched};
}

std::vector<AnyLayer> write_textured_obj(Engine& engine, const AttributedMesh& attributed,
                                         const fs::path& output, SideFiles side) {
  const PieceReader reader(engine, attributed.mesh);
  const BakedLayer baked = bake_tiles(engine, attributed, reader, 0);
  const Entries pieces = attributed.mesh.pieces.entries();
  std::vector<std::uint64_t> first_places{0};
  for (const Entry entry : baked.entries())
    first_places.push_back(first_places.back() + entry.info.count);

  // The vertices come from the pieces, once each, so that the mesh stays in one part.
  const auto encode = [&](std::size_t i, Output<BytesLayer>& task) {
    if (i < pieces.size()) {
      TileMesh piece = reader.read(pieces[i]);
      move_to_origin(piece, attributed);
      const std::string text =
          obj_vertices(attributed.layout, std::span(piece.vertices).first(pieces[i].info.count));
      add_bytes(task, {{std::int64_t(i), 0, 0}}, text);
      return;
    }
    const std::size_t tile = i - pieces.size();
    add_bytes(task, {{std::int64_t(i), 0, 0}},
              obj_textured(read_baked(baked, baked.entries()[tile]), tile, first_places[tile]));
  };
  const auto memory = [&](std::size_t i) {
    return i < pieces.size()
               ? reader.memory_bytes()
               : copies_to_encode * baked.entries()[i - pieces.size()].size + mebibyte;
  };
  const Vec3d origin = attributed.rounding.offset;
  const BytesLayer stitched = engine.run(
      {"stitch",
       Fingerprint::of("obj", attributed.layout.fingerprint(), origin.x, origin.y, origin.z),
       {baked, attributed.mesh.pieces}},
      [&] {
        return tasks_over<BytesLayer>(pieces.size() + baked.entries().size(), 16, memory, encode);
      });
  const std::string stem = plain_stem(output);
  add_materials(side, baked, output.parent_path(), stem);
  concatenate(engine, obj_header(attributed.crs) + fmt::format("mtllib {}.mtl\n", stem), stitched,
              1, output, side);
  return {baked, stitched};
}

}  // namespace ashlar
