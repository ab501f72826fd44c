#include "streaming/export/vertex_attributes.hpp"

#include "src/io/read/decode/field_names.hpp"
#include "src/mesh/edit/islands.hpp"
#include "src/mesh/fit/point_fit.hpp"
#include "streaming/export/nearest_data.hpp"
#include "streaming/ingest/pyramid.hpp"

namespace ashlar {
namespace {

void attribute_piece(const StoredMesh& mesh, const Brick& brick, const ScanData& data,
                     const ExportOptions& options, Output<MeshLayer>& output) {
  MeshPatch patch = gather(mesh.pieces, Window::around(brick, mesh.reach));
  const std::size_t own = patch.own_vertices;
  std::vector<bool> needed(patch.vertices.size());
  std::fill_n(needed.begin(), own, true);
  const auto matters = [&](const Face& face) {
    return std::size_t(&face - patch.faces.data()) < patch.own_faces ||
           std::ranges::min(face) < own;
  };
  for (const Face& face : patch.faces) {
    if (options.trim && matters(face)) needed[face[0]] = needed[face[1]] = needed[face[2]] = true;
  }
  std::vector<Attributes> attributes(needed.size());
  for (const int up : {-1, 0, 1}) {
    std::vector<std::uint32_t> wanted;
    for (std::uint32_t i = 0; i < needed.size(); ++i) {
      if (needed[i] && patch.name(i).up == up) wanted.push_back(i);
    }
    look_for_data(patch, wanted, brick, up, data, attributes);
  }

  const auto stays = [&](const Face& face) {
    if (options.trim && std::ranges::any_of(face, [&](std::uint32_t i) {
          return attributes[i].distance > *options.trim;
        }))
      return false;
    if (!options.bounds) return true;
    const Vec3l sum = brick.corner() * (3 * subvoxel) +
                      (patch.vertices[face[0]].position() + patch.vertices[face[1]].position() +
                       patch.vertices[face[2]].position())
                          .as<std::int64_t>();
    const Vec3d centre = sum.as<double>() * (mesh.voxel(brick.level) / (3 * subvoxel));
    return options.bounds->contains(centre) && max_component(centre - options.bounds->high) < 0;
  };
  std::vector<Vec3l> areas(needed.size());
  std::vector<std::array<VertexName, 3>> kept;
  const bool cropping = options.trim || options.bounds;
  for (const Face& face : patch.faces) {
    if (!matters(face)) continue;
    const auto side = [&](int i) {
      return (patch.vertices[face[i]].position() - patch.vertices[face[0]].position())
          .as<std::int64_t>();
    };
    const Vec3l area = cross(side(1), side(2));
    const bool keep = !cropping || stays(face);
    for (const std::uint32_t corner : face) {
      areas[corner] += area;
      attributes[corner].valence += int(keep && attributes[corner].valence < 255);
      if (!keep) patch.vertices[corner].marks |= MeshVertex::boundary;
    }
    if (cropping && keep && std::size_t(&face - patch.faces.data()) < patch.own_faces)
      kept.push_back({patch.name(face[0]), patch.name(face[1]), patch.name(face[2])});
  }
  MeshPiece piece;
  for (std::size_t i = 0; i < own; ++i) {
    if (attributes[i].valence == 0) continue;
    attributes[i].normal =
        areas[i] == Vec3l{} ? Vec3f{0, 0, 1} : normalized(areas[i].as<double>()).as<float>();
    attributes[piece.vertices.size()] = attributes[i];
    piece.vertices.push_back(patch.vertices[i]);
  }
  attributes.resize(piece.vertices.size());
  const auto record = mesh.pieces.read(brick);
  PieceView view = record.seen_from();
  if (cropping) {
    number_faces(kept, brick.core(), piece);
    view = {{}, piece.ghosts, piece.faces, {}, piece.coarser_ghosts};
  }
  Bounds spanned;
  for (const Face& face : std::span(patch.faces).first(patch.own_faces)) {
    for (const std::uint32_t corner : face)
      spanned.add(patch.vertices[corner].position().as<double>() / subvoxel);
  }
  write_piece(output, brick,
              {piece.vertices, view.ghosts, view.faces, attributes, view.coarser_ghosts}, spanned);
}

Pyramid sums_for(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                 const Summing& summing) {
  return build_pyramid(engine, points.all(), mesh.pieces.lattice(),
                       std::max(search_levels, mesh.totals().top_level + 2), summing);
}

MeshLayer dress(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                const Survey& survey, const ExportOptions& options, bool colours) {
  ScanData data{sums_for(engine, mesh, points, usual_summing(survey)), colours};
  std::vector<AnyLayer> layers = data.sums.first(data.sums.levels.size());
  if (colours && survey.has_colours && !survey.greys.empty()) {
    const Pyramid& greys = data.greys.emplace(sums_for(engine, mesh, points, {true, survey.greys}));
    layers.insert(layers.end(), greys.levels.begin(), greys.levels.end());
  }
  const Bounds region = options.bounds.value_or(Bounds{});
  std::vector<std::size_t> finer_bytes;
  const auto search_bytes = [&](const Brick& brick) {
    while (int(finer_bytes.size()) < brick.level)
      finer_bytes.push_back(memory_to_search_any(data.sums, int(finer_bytes.size())));
    const Window window{brick.corner(), brick.core().grown(search_cells + mesh.reach + 2)};
    // A coarsened vertex is searched for again, in one brick of a finer level and its halo.
    std::size_t finer = 0;
    for (int level = std::max(0, brick.level - 1 - most_coarsening); level < brick.level; ++level)
      finer = std::max(finer, finer_bytes[level]);
    return std::max(finer, options.trim && brick.level > 0
                               ? memory_to_search(data.sums, brick.level - 1, window.coarser(-1))
                               : memory_to_search(data.sums, brick.level, window));
  };
  return map_bricks<MeshLayer>(
      engine,
      {.name = "dress",
       .options = Fingerprint::of(options.trim.value_or(-1), region.low.x, region.low.y,
                                  region.low.z, region.high.x, region.high.y, region.high.z),
       .more_bytes = search_bytes,
       .totals = mesh.totals().of_whole(),
       .kept = true,
       // A vertex of a coarser level has more of the finest voxels to search.
       .items =
           [vertices = items_in(mesh.pieces)](const Brick& brick) {
             return vertices(brick) << std::min(brick.level, most_coarsening);
           }},
      [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&, const Declared&) {
        attribute_piece(mesh, brick, data, options, output);
      },
      reads(mesh, mesh.reach), also_reads(layers));
}

}  // namespace

std::vector<AnyLayer> AttributedMesh::layers() const {
  std::vector<AnyLayer> all{mesh.pieces};
  if (values) all.push_back(*values);
  return all;
}

PointFields fields_to_write(const StoredPoints& points, const ExportOptions& options) {
  if (options.bare) return {};
  return options.attributes.empty()
             ? points.fields
             : choose_fields(options.attributes, points.fields, "the store",
                             "read the scans into it again, with --attributes");
}

AttributedMesh add_attributes(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                              const Survey& survey, const ExportOptions& options,
                              const Rounding& rounding, bool dressed) {
  const bool colours = !options.bare && (survey.has_colours || !survey.greys.empty());
  const VertexLayout layout{
      rounding.to == Rounding::To::doubles || (rounding.offset != Vec3d{} && !options.local_origin),
      !options.bare,
      colours,
      mesh.totals().marks_filled,
      colours && options.texture,
      fields_to_write(points, options),
      options.distance || !(colours && options.texture)};
  if (options.bare && !options.trim && !options.bounds && options.tiles.empty() &&
      options.preview.empty())
    return {mesh, layout, points.crs, rounding};

  const Summing painting = usual_summing(survey);
  const MeshLayer pieces =
      dressed ? mesh.pieces : dress(engine, mesh, points, survey, options, colours);
  AttributedMesh attributed{
      {pieces, mesh.reach, mesh.clean_when, mesh.finest_level}, layout, points.crs, rounding, true};
  if (layout.fields.empty() && !layout.textured) return attributed;
  const Pyramid sums = sums_for(engine, mesh, points, painting);
  if (!layout.fields.empty())
    attributed.values = find_values(engine, attributed.mesh, points, layout.fields, sums);
  if (layout.textured)
    attributed.texturing.emplace(engine, attributed.mesh, points, survey, painting, sums, options);
  return attributed;
}

}  // namespace ashlar
