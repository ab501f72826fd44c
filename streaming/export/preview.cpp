#include "streaming/export/preview.hpp"

#include "src/io/read/decode/crs.hpp"
#include "src/io/write/raster.hpp"
#include "streaming/ingest/overhead.hpp"

namespace ashlar {
namespace {

constexpr std::size_t sample_size = 2000;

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
  if (mesh.totals().top_level == 0) return views_of_object(bounds);
  const std::optional<Vec3d> station = find_station(points, bounds);
  return views_of_site(bounds, sample_points(points.leaves, sample_size, bounds), station,
                       !station && survey.steep_share < most_airborne_walls);
}

std::string unit_of(const std::string& crs) {
  constexpr double foot = 0.3048;
  const double metres = metres_per_unit(crs).x;
  return crs.empty() ? "" : metres == 1 ? "m" : std::abs(metres - foot) < 1e-4 ? "ft" : "";
}

}  // namespace

void write_preview(Engine& engine, const AttributedMesh& attributed, const StoredPoints& points,
                   const Survey& survey, const Inspection& found,
                   const std::filesystem::path& file) {
  if (file.empty()) return;
  const StoredMesh& mesh = attributed.mesh;
  const PieceReader reader(engine, mesh);
  const Entries entries = mesh.pieces.entries();
  engine.charge(memory_to_sample(points.leaves));
  Bounds bounds = bounds_of(mesh);
  for (const Vec3d place : found.missed_places) {
    if (survey.extent.contains(place)) bounds.add(place);
  }
  const Views views = choose_views(mesh, points, survey, bounds);
  // Each level of a graded mesh suits its own points.
  const double far =
      std::max(2.5 * mesh.voxel(), mesh.totals().top_level > 0 ? 0 : 2 * survey.sparse_spacing);
  const std::size_t count = std::clamp<std::size_t>(entries.size() / 256, 2, 32);
  const auto draw = [&](std::size_t task, auto& output) {
    Preview preview(views);
    for (std::size_t i = task; i < entries.size(); i += count) {
      output.stop_point();
      preview.draw(reader.read(entries[i]), attributed.layout.colours, far);
    }
    output.add({{{}, 0, int(task)}, 0, 0, {}}, preview.buffer());
  };
  const auto pictures = engine.run(
      {.name = "preview",
       .options = Fingerprint::of(far, fingerprint_of(bounds)),
       .inputs = {mesh.pieces},
       .kept = true},
      [&] {
        return tasks_over<Layer<std::uint64_t>>(
            count, 1, [&](std::size_t) { return 8 * Preview::pixels + reader.memory_bytes(); },
            draw);
      });
  if (!engine.leads()) return;
  Preview preview(views);
  for (const Entry entry : pictures.entries()) preview.merge(pictures.read(entry).items);
  preview.mark_missed(found.missed_places);
  preview.add_captions(unit_of(attributed.crs));
  write_text_file(file, preview.png());
  remove_temporaries(file);
}

}  // namespace ashlar
