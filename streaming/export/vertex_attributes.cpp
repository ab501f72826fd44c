#include "streaming/export/vertex_attributes.hpp"

#include "src/mesh/edit/islands.hpp"
#include "src/mesh/fit/point_fit.hpp"
#include "streaming/ingest/pyramid.hpp"

namespace ashlar {
namespace {

/// Each level is searched this many of its voxels out, so the distance saturates at 320 voxels.
constexpr int search_cells = 5;
constexpr int search_levels = 7;

/// Sets distance and colour from the nearest centroid, at the finest level that has one within
/// reach.
/// \param up the vertices' level above the brick's. Each is searched from its own, so that all
/// bricks agree on it.
void look_for_data(const MeshPatch& patch, std::vector<std::uint32_t> left, const Brick& brick,
                   int up, const Pyramid& pyramid, std::span<Attributes> attributes) {
  const int first = brick.level + up;
  const Window place{up < 0 ? brick.corner() * 2 : brick.corner() >> up, {}};
  const auto position = [&](std::uint32_t i) {
    return up < 0 ? patch.vertices[i].position() * 2 : patch.vertices[i].position() >> up;
  };
  for (int level = 0;
       level < search_levels && first + level < int(pyramid.levels.size()) && !left.empty();
       ++level) {
    const Vec3l origin = place.origin >> level;
    const Vec3i corner = place.remainder(level);
    Box box{Vec3i::all(INT_MAX), Vec3i::all(INT_MIN)};
    for (const std::uint32_t i : left) {
      const Vec3i cell = (position(i) + corner * subvoxel) >> (subvoxel_bits + level);
      box = {min(box.low, cell), max(box.high, cell + Vec3i::all(1))};
    }
    box = box.grown(search_cells + 1);
    const CentroidGrid centroids(
        gather(pyramid.levels[first + level], {origin, box.clipped(CellKey::range)}), box, level,
        corner);
    std::erase_if(left, [&](std::uint32_t i) {
      const VoxelSum* nearest = nullptr;
      float least = 1e30F;
      float radius = 0;
      for (const int cells : {1, 2, search_cells}) {
        if (nearest != nullptr || (level > 0 && cells < search_cells)) continue;
        radius = float(cells << level);
        centroids.for_each_near(position(i), radius, [&](const VoxelSum& voxel, Vec3f offset) {
          if (dot(offset, offset) >= least) return;
          least = dot(offset, offset);
          nearest = &voxel;
        });
      }
      attributes[i].distance = float((nearest != nullptr ? std::sqrt(least) : radius) *
                                     pyramid.levels[first].lattice().voxel);
      if (nearest != nullptr) attributes[i].colour = nearest->colour;
      return nearest != nullptr;
    });
  }
}

void attribute_piece(const StoredMesh& mesh, const Brick& brick, const Pyramid& pyramid,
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
    look_for_data(patch, std::move(wanted), brick, up, pyramid, attributes);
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

}  // namespace

AttributedMesh add_attributes(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                              const Survey& survey, const ExportOptions& options,
                              const Rounding& rounding) {
  const VertexLayout layout{
      rounding.to == Rounding::To::doubles || rounding.offset != Vec3d{}, !options.bare,
      !options.bare && (survey.has_colours || survey.brightest > 0), mesh.totals().marks_filled};
  if (options.bare && !options.trim && !options.bounds && options.tiles.empty() &&
      options.preview.empty())
    return {mesh, layout, points.crs, rounding};

  const int top_level = mesh.totals().top_level;
  const Pyramid pyramid = build_pyramid(
      engine, points.leaves, mesh.pieces.lattice(), std::max(search_levels, top_level + 2),
      {layout.colours ? std::optional(survey.brightest) : std::nullopt});
  const Bounds region = options.bounds.value_or(Bounds{});
  const auto search_bytes = [&](const Brick& brick) {
    const auto on_level = [&](const Window& window, int level) {
      return 5 * window.box.volume() + 60 * count_near(pyramid.levels[level], window);
    };
    const Window window{brick.corner(), brick.core().grown(search_cells + mesh.reach + 2)};
    return options.trim && brick.level > 0 ? on_level(window.coarser(-1), brick.level - 1)
                                           : on_level(window, brick.level);
  };
  const auto pieces = map_bricks<MeshLayer>(
      engine,
      {.name = "dress",
       .options = Fingerprint::of(options.trim.value_or(-1), region.low.x, region.low.y,
                                  region.low.z, region.high.x, region.high.y, region.high.z),
       .more_bytes = search_bytes,
       .totals = mesh.totals().of_whole(),
       .kept = true},
      [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&,
          const Pyramid& sums) { attribute_piece(mesh, brick, sums, options, output); },
      reads(mesh, mesh.reach),
      reads_whole(pyramid.first(pyramid.levels.size()), [&] { return pyramid; }));
  return {{pieces, mesh.reach, mesh.clean_when}, layout, points.crs, rounding, true};
}

}  // namespace ashlar
