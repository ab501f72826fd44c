#include "streaming/products/opened_mesh.hpp"

#include <unistd.h>

#include "src/base/random.hpp"
#include "src/io/read/tile_soup.hpp"
#include "streaming/export/tile_tree.hpp"
#include "streaming/finish/untangling.hpp"
#include "streaming/growth/choices.hpp"
#include "streaming/products/provenance.hpp"
#include "streaming/sight/viewpoints.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/repair.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// The program, and what a product holds while the mesh is read.
constexpr std::uint64_t product_bytes = 64 * mebibyte;
/// A file's vertices, and its buffers.
constexpr std::uint64_t file_reader_bytes = PagedArray<SoupCorner>::memory_bytes + 6 * mebibyte;
/// A texture of 4096 pixels a side.
constexpr std::uint64_t usual_picture_bytes = 48 * mebibyte;
constexpr std::uint64_t faces_per_painting = 40'000;

int threads_within(Resources resources, std::uint64_t bytes_each) {
  return int(std::clamp<std::uint64_t>((resources.memory_bytes - product_bytes) / bytes_each, 1,
                                       resources.threads));
}

void pour(const TileMesh& mesh, const SoupLayout& layout, const SoupVisitor& visit) {
  SoupBatch batch(visit);
  batch.layout = layout;
  const auto corner = [&](std::uint32_t i) {
    const TileVertex& vertex = mesh.vertices[i];
    return SoupCorner{vertex.position,
                      mesh.places.empty() ? TexturePlace{} : mesh.places[i],
                      {},
                      vertex.filled != 0};
  };
  for (const auto& [a, b, c] : mesh.faces) batch.add({corner(a), corner(b), corner(c)});
  batch.flush();
}

}  // namespace

Resources resources_to_measure(Resources asked) {
  Resources resources = resolve({asked.threads, asked.memory_bytes == 0 ? 0 : least_memory});
  resources.memory_bytes = asked.memory_bytes != 0
                               ? asked.memory_bytes
                               : std::min(resources.memory_bytes, 512 * mebibyte);
  (void)plan_workspace(resources.memory_bytes, {});
  return resources;
}

fs::path scratch_folder_for(const fs::path& asked, const fs::path& beside) {
  if (!asked.empty()) return asked;
  const fs::path folder =
      (fs::absolute(beside) / "").lexically_normal().parent_path().parent_path();
  return ::access(folder.c_str(), W_OK) == 0 ? folder : fs::temp_directory_path();
}

Soup soup_of(const StoredMesh& mesh, fs::path name, std::string crs,
             std::optional<Rounding> rounding) {
  const auto reader = std::make_shared<const PieceReader>(mesh);
  const auto read = [reader, rounding](std::size_t part, const SoupVisitor& visit) {
    TileMesh tile = reader->read(reader->mesh().pieces.entries()[part]);
    for (TileVertex& vertex : tile.vertices) {
      if (rounding) vertex.position = (*rounding)(vertex.position) + rounding->offset;
    }
    pour(tile, {.filled = reader->mesh().totals().marks_filled}, visit);
  };
  return {std::move(name), mesh.pieces.entries().size(), read, std::move(crs)};
}

OpenedMesh::OpenedMesh(const fs::path& path, const ReconstructOptions& options,
                       const fs::path& scratch_folder, Monitor& monitor, bool colours) {
  const Resources resources = resources_to_measure(options.resources);
  if (Store::is_store(path)) {
    const Store& opened = store.emplace(Store::open(path));
    const PointsNote& note = points.emplace(read_meshed_points(opened));
    const StoredMesh mesh = read_mesh_note(opened);
    const ReconstructOptions noted = with_noted_options(opened, options);
    unit = Unit(note.scans, note.points.crs, noted.exporting.unit);
    soup = soup_of(mesh, path, note.points.crs);
    soup.threads = threads_within(resources, PieceReader(mesh).memory_bytes());
    // One that cannot be written to has all the same mesh, but for a few faces that cross.
    if (colours || ::access(path.c_str(), W_OK) == 0)
      finish_store(noted, resources, monitor, colours);
  } else {
    const int threads =
        threads_within(resources, file_reader_bytes + (colours ? usual_picture_bytes : 0));
    const std::uint64_t each = (resources.memory_bytes - product_bytes) / threads;
    soup = soup_of_files(path, {scratch_folder, colours ? each - file_reader_bytes : 0});
    soup.threads = threads;
    unit = Unit({}, soup.crs, options.exporting.unit);
  }
  soup.stop_point = [&monitor] {
    if (monitor.stop_requested()) throw Stopped();
  };
}

void OpenedMesh::finish_store(const ReconstructOptions& options, Resources resources,
                              Monitor& monitor, bool colours) {
  const Lease lease(soup.name, Lease::Kind::exclusive, monitor);
  Engine engine(lease.store(), resolve(resources), monitor);
  points = read_meshed_points(engine.store());
  const auto finish = [&] {
    const StoredMesh made = read_mesh_note(engine.store());
    const Rounding rounding = usual_rounding(engine, made);
    const StoredMesh mesh = untangle_mesh(engine, made, rounding);
    mesh.pieces.keep();
    soup = soup_of(mesh, soup.name, soup.crs, rounding);
    soup.threads = threads_within(resources, PieceReader(mesh).memory_bytes());
    if (colours) paint(engine, mesh, rounding, options.exporting.y_up);
  };
  run_repairing(engine, finish, [&](const StageFolder& stage) {
    return !noted_stages(engine.store()).contains(stage.id());
  });
  engine.finish_dropping();
  release_free_memory_of_threads(resources.threads);
}

void OpenedMesh::paint(Engine& engine, const StoredMesh& mesh, const Rounding& rounding,
                       bool y_up) {
  const PointsNote& note = points.value();
  const ExportOptions painting{.texture = true, .y_up = y_up};
  const Survey survey = survey_as_meshed(engine, note, painting);
  const auto painted = std::make_shared<const AttributedMesh>(
      add_attributes(engine, mesh, note.points, survey, painting, rounding));
  if (!painted->texturing) return;
  Stage used;
  painted->texturing->declare(used);
  used.inputs.push_back(painted->mesh.pieces);
  for (const AnyLayer& layer : used.inputs) layer.keep();
  const auto reader = std::make_shared<const PieceReader>(engine, painted->mesh);
  std::vector<TileNode> tiles = plan_tiles(engine, *painted, faces_per_painting);
  std::erase_if(tiles, [](const TileNode& tile) { return tile.height > 0; });
  soup.parts = tiles.size();
  soup.threads = threads_within(
      engine.resources(), std::max(reader->memory_bytes(), painted->texturing->memory_bytes()) +
                              2 * faces_per_painting * Texturing::bytes_per_face);
  soup.read = [painted, reader, tiles = std::move(tiles)](std::size_t part,
                                                          const SoupVisitor& visit) {
    auto [tile, rgb, width] =
        painted->texturing.value().painted(read_tile(*reader, tiles[part].ranges));
    const Picture picture{width, int(rgb.size() / 3 / width), std::move(rgb)};
    pour(tile, {false, painted->layout.filled, &picture}, visit);
  };
}

ProbeSource probes_of_store(const ScanSet& scans, const StoredPoints& points) {
  const auto views = std::make_shared<const Viewpoints>(scans, points);
  // One from each run of `stride` points.
  const auto walk = [views, points](double stride, const ProbeVisitor& visit) {
    Random random(1);
    std::uint64_t first = 0, taken = 0;
    const auto pick = [&] {
      const auto from = std::uint64_t(double(taken) * stride);
      return from + random.below(std::uint64_t(double(++taken) * stride) - from);
    };
    std::uint64_t next = pick();
    for (const Entry entry : points.all().entries()) {
      const std::uint64_t end = first + entry.info.count;
      if (next < end) {
        const PointLeaf leaf = points.all().read(entry);
        for (; next < end; next = pick()) {
          const std::size_t i = next - first;
          visit({leaf.position(i), next, views->view_of(leaf.scans()[i], leaf.cells()[i].map)});
        }
      }
      first = end;
    }
  };
  const std::uint64_t count = points.count;
  const auto sample = [walk, count](std::size_t most) {
    std::vector<Probe> taken;
    taken.reserve(std::min<std::uint64_t>(most, count) + 1);
    walk(std::max(1.0, double(count) / double(most)),
         [&](const Probe& probe) { taken.push_back(probe); });
    return taken;
  };
  return {[walk](const ProbeVisitor& visit) { walk(1, visit); }, sample, [count] { return count; },
          [views, &scans](std::uint32_t view) { return views->name(view, scans); }};
}

}  // namespace ashlar
