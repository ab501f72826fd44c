#include "streaming/export/preview.hpp"

#include "src/io/write/raster.hpp"
#include "streaming/export/tile_tree.hpp"
#include "streaming/ingest/overhead.hpp"

namespace ashlar {
namespace {

constexpr std::size_t sample_size = 2000;

/// With the picture and an atlas, a tile of so many fits the least budget.
constexpr std::uint64_t faces_per_painting = 40'000;

/// An object's flat parts lie on several levels too, but only a site marks its fills.
bool is_graded(const StoredMesh& mesh) {
  return mesh.totals().top_level > 0 && mesh.totals().marks_filled;
}

/// The one nearest to the middle.
std::optional<Vec3d> find_station(const StoredPoints& points, const Bounds& bounds) {
  std::optional<Vec3d> best;
  if (!points.catalogue) return best;
  const Vec3d middle = (bounds.low + bounds.high) / 2;
  for (const Entry entry : points.catalogue->entries()) {
    for (const auto scan = points.catalogue->read(entry); const RangeMap& map : scan.range_maps) {
      const Vec3d at = map.pose.translation;
      if (map.sensor != Sensor::sweep && bounds.contains({at.x, at.y, middle.z}) &&
          (!best || norm(at - middle) < norm(*best - middle)))
        best = at;
    }
  }
  return best;
}

Views choose_views(const StoredMesh& mesh, const StoredPoints& points, const Survey& survey,
                   const Bounds& bounds) {
  if (!is_graded(mesh)) return views_of_object(bounds);
  const std::optional<Vec3d> station = find_station(points, bounds);
  return views_of_site(bounds, sample_points(points.leaves, sample_size, bounds), station,
                       !station && survey.steep_share < most_airborne_walls);
}

}  // namespace

void write_preview(Engine& engine, const AttributedMesh& attributed, const StoredPoints& points,
                   const Survey& survey, const Inspection& found,
                   const std::filesystem::path& file) {
  if (file.empty()) return;
  const StoredMesh& mesh = attributed.mesh;
  const PieceReader reader(engine, mesh);
  const Entries entries = mesh.pieces.entries();
  engine.charge(sampling_bytes);
  Bounds bounds = bounds_of(mesh);
  for (const Vec3d place : found.missed_places) {
    if (survey.extent.contains(place)) bounds.add(place);
  }
  const Views views = choose_views(mesh, points, survey, bounds);
  // Each level of a graded mesh suits its own points.
  const double far = std::max(2.5 * mesh.voxel(), is_graded(mesh) ? 0 : 2 * survey.sparse_spacing);
  const std::size_t count = std::clamp<std::size_t>(entries.size() / 256, 2, 32);
  const std::optional<Texturing>& texturing = attributed.texturing;
  std::vector<TileNode> tiles;
  const auto draw = [&](std::size_t task, auto& output) {
    Preview preview(views);
    for (std::size_t i = task; i < (texturing ? tiles.size() : entries.size()); i += count) {
      output.stop_point();
      if (!texturing) {
        preview.draw(reader.read(entries[i]), attributed.layout.colours, far);
      } else if (tiles[i].height == 0) {
        const Texturing::Painted painted = texturing->painted(read_tile(reader, tiles[i].ranges));
        preview.draw(painted.mesh, true, far, painted.rgb, painted.width);
      }
    }
    output.add({{{}, 0, int(task)}, 0, 0, {}}, preview.buffer());
  };
  Stage stage{.name = "preview",
              .options = Fingerprint::of(far, fingerprint_of(bounds), attributed.layout.colours),
              .inputs = {mesh.pieces},
              .kept = true};
  if (texturing) texturing->declare(stage);
  const auto pictures = engine.run(stage, [&] {
    std::size_t memory = reader.memory_bytes();
    if (texturing) {
      tiles = plan_tiles(engine, attributed, faces_per_painting);
      memory = std::max(memory, texturing->memory_bytes()) +
               2 * faces_per_painting * Texturing::bytes_per_face;
    }
    return tasks_over<Layer<std::uint64_t>>(
        count, 1, [&](std::size_t) { return 8 * Preview::pixels + memory; }, draw);
  });
  if (!engine.leads()) return;
  Preview preview(views);
  for (const Entry entry : pictures.entries()) preview.merge(pictures.read(entry).items);
  preview.mark_missed(found.missed_places);
  preview.add_captions(attributed.unit.symbol());
  write_text_file(file, preview.png());
  remove_temporaries(file);
}

}  // namespace ashlar
