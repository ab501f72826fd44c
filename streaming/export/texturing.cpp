#include "streaming/export/texturing.hpp"

#include "src/io/write/jpeg.hpp"

namespace ashlar {
namespace {

/// In spacings. Colours are averaged over voxels no wider, which then hold a point or two.
constexpr double widest_colour_voxel = 1.6;
/// A mesh that is coarser still gets coarser colours: 32 of their voxels span one of its own.
constexpr int most_levels_below = 5;
/// In those voxels. Filtering blurs, and a slope stretches a texel, so it is made a little smaller.
constexpr double texel_width = 0.7;
/// Of the largest atlas: what a tile's faces should cover, so that with gaps they surely fit.
constexpr double planned_share = 0.25;

/// Whoever asks for few faces, compressed, wants a small file. Its images then take about four
/// times the room of its triangles. Texels that were wider still would skip points.
constexpr double points_per_small_face = 10, most_widening = 2;

/// Of the level that suits its points.
constexpr std::size_t most_voxels_per_face = 2048;

int levels_below(const StoredMesh& mesh, const Survey& survey) {
  const double spacing = mesh.totals().top_level > 0 ? survey.dense_spacing : survey.spacing;
  int levels = 0;
  while (levels < most_levels_below && mesh.voxel(-levels) > widest_colour_voxel * spacing)
    ++levels;
  return levels;
}

}  // namespace

Texturing::Texturing(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                     const Survey& survey, const Summing& painting, const Pyramid& sums,
                     const ExportOptions& options)
    : colours_(sums),
      reach_(options.simplify.value_or(0) + 2 * mesh.voxel()),
      small_(options.compress) {
  if (options.compress && options.faces)
    widening_ = std::clamp(
        std::sqrt(double(points.count) / (points_per_small_face * double(*options.faces))), 1.0,
        most_widening);
  const int below = levels_below(mesh, survey);
  resolution_ = {widening_ * texel_width * mesh.voxel(-below), below, mesh.finest_level};
  if (below > 0)
    colours_ = build_pyramid(engine, points.all(), mesh.pieces.lattice().coarser(-below),
                             below + int(sums.levels.size()), painting);
}

void Texturing::declare(Stage& stage) const {
  stage.options.add(Fingerprint::of(reach_, small_, widening_));
  stage.inputs.insert(stage.inputs.end(), colours_.levels.begin(), colours_.levels.end());
}

double Texturing::share_of_atlas(const Entry& piece) const {
  const RecordKey& key = piece.info.key;
  const int below = resolution_.levels_below_mesh;
  const Window window = Window::around({key.cell, colours_.lattice().brick_edge}, 0);
  const auto voxels_of = [&](int level) {
    return count_near(colours_.levels[level], window.coarser(level - below - key.level));
  };
  // Its faces may have the texels of a finer level. Where its points are no finer, they fill as
  // many of that level's voxels as of its own.
  const int finest = key.level - most_coarsening;
  const std::size_t voxels =
      std::min<std::size_t>(voxels_of(finest <= resolution_.finest_mesh_level ? 0 : finest + below),
                            piece.info.tag * most_voxels_per_face << 2 * below);
  return double(voxels) /
         (std::pow(widening_ * texel_width, 2) * planned_share * texture::largest_atlas);
}

std::size_t Texturing::memory_bytes() const {
  std::size_t brick = 0;
  for (const SumsLayer& level : colours_.levels) brick = std::max(brick, level.largest_record());
  // A brick is read, and a smaller copy kept. The JPEG then takes the place of all those.
  return texture::baking_bytes + texture::ColourField::most_held_bytes + 2 * brick;
}

std::vector<std::uint8_t> Texturing::paint(const TileMesh& mesh, const texture::Atlas& atlas,
                                           const texture::Resolution& resolution,
                                           double reach) const {
  const auto load = [&](int level, Vec3l brick, const auto& take) {
    if (level >= int(colours_.levels.size())) return;
    const SumsLayer& layer = colours_.levels[level];
    for (const Entry entry : layer.find(brick)) take(layer.read(entry).voxels);
  };
  texture::ColourField field(colours_.lattice().voxel, colours_.lattice().brick_edge, reach, load);
  return texture::bake(mesh, atlas, resolution, field);
}

Texturing::Painted Texturing::painted(const TileMesh& mesh) const {
  const texture::Atlas atlas = texture::lay_out(mesh, resolution_);
  std::vector<std::uint32_t> sources;
  return {texture::unwrapped(mesh, atlas, sources), paint(mesh, atlas, resolution_, reach_),
          atlas.width};
}

TileMesh Texturing::apply(const TileMesh& mesh, std::span<const Vec3d> world, int detail,
                          double error) const {
  TileMesh placed = mesh;
  for (std::size_t i = 0; i < world.size(); ++i) placed.vertices[i].position = world[i];
  texture::Resolution resolution = resolution_;
  resolution.least_level = detail;
  const texture::Atlas atlas = texture::lay_out(placed, resolution);
  std::string image = encode_jpeg(paint(placed, atlas, resolution, reach_ + error), atlas.width,
                                  atlas.height, small_);
  std::vector<std::uint32_t> sources;
  TileMesh textured = texture::unwrapped(placed, atlas, sources);
  for (std::size_t i = 0; i < sources.size(); ++i)
    textured.vertices[i].position = mesh.vertices[sources[i]].position;
  textured.image = std::move(image);
  return textured;
}

}  // namespace ashlar
