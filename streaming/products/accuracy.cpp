#include "streaming/products/accuracy.hpp"

#include <fmt/core.h>

#include <future>

#include "src/base/interruption.hpp"
#include "src/io/read/check_mesh.hpp"
#include "streaming/export/export.hpp"
#include "streaming/ingest/standard_input.hpp"
#include "streaming/products/provenance.hpp"
#include "streaming/products/sheet_page.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Beside a run, which holds memory of its own, a proof takes half the sample and the trees.
constexpr std::size_t run_sample_points = 250'000, run_tree_triangles = 1 << 16;

Json describe_figures(const DeviationFigures& figures, std::span<const double> thresholds) {
  Json within = Json::array();
  for (std::size_t i = 0; i < thresholds.size(); ++i)
    within.push_back({{"distance", thresholds[i]}, {"share", figures.within[i]}});
  const auto figure = [&](double value) {
    return figures.strays < figures.samples ? Json(value) : Json();
  };
  return {{"samples", figures.samples},
          {"mean", figure(figures.mean)},
          {"rms", figure(figures.rms)},
          {"median", figure(figures.median)},
          {"p95", figure(figures.p95)},
          {"strays", figures.strays},
          {"within", within}};
}

Json describe_deviations(const Deviations& found, const ProbeSource& points) {
  Json all{{"points", points.count()}, {"stray_distance", found.stray_distance}};
  all.update(describe_figures(found.all, found.thresholds));
  for (const auto& [scan, figures] : found.scans) {
    all["scans"].push_back({{"name", points.name(scan)}});
    all["scans"].back().update(describe_figures(figures, found.thresholds));
  }
  return all;
}

/// Measures, and writes what the options ask for. \param facts gives what a sheet says besides
/// \return `fit` and `deviation`
Json prove(const Soup& mesh, const ProbeSource& points, const ProductOptions& options,
           const Workspace& workspace, const std::function<SheetFacts()>& facts) {
  std::vector<Probe> sample = points.sample(workspace.sample_points);
  const Extent extent = measure_extent(mesh);
  const NearestFaces faces(walk_of(mesh), workspace);
  release_free_memory();
  measure_sample(faces, sample);
  release_free_memory();
  const Deviations found =
      summarise_deviations(sample, extent, {options.stray, options.thresholds});
  Json result{{"fit", found.fit}, {"deviation", describe_deviations(found, points)}};
  if (!options.sheet.empty())
    write_sheet(options.sheet,
                {facts(), extent, found, points, draw_deviations(mesh, extent, sample, found)});
  sample = std::vector<Probe>();
  release_free_memory();
  if (!options.deviations.empty())
    write_deviations(faces, points, found.stray_distance, mesh.crs, workspace.folder,
                     options.deviations);
  return result;
}

Json describe_topology(const MeshReport& mesh) {
  return {{"vertices", mesh.vertices},
          {"faces", mesh.faces},
          {"edges", mesh.edges},
          {"closed", mesh.closed},
          {"manifold", mesh.manifold},
          {"oriented", mesh.oriented},
          {"watertight", mesh.watertight},
          {"components", mesh.components},
          {"genus", or_null(mesh.genus)},
          {"euler_characteristic", mesh.euler_characteristic},
          {"boundary_edges", mesh.boundary_edges},
          {"boundary_loops", mesh.boundary_loops},
          {"orientable", mesh.orientable},
          {"junction_edges", mesh.non_manifold_edges},
          {"non_manifold_edges", mesh.non_manifold_edges},
          {"non_manifold_vertices", mesh.non_manifold_vertices},
          {"misoriented_edges", mesh.misoriented_edges},
          {"degenerate_faces", mesh.degenerate_faces},
          {"zero_area_faces", mesh.zero_area_faces},
          {"crossing_faces", mesh.crossing_faces},
          {"unreferenced_vertices", mesh.unreferenced_vertices},
          {"area", mesh.area},
          {"volume", mesh.closed ? Json(mesh.volume) : Json()}};
}

}  // namespace

void validate_proof(const ProductOptions& options, const ScanSet& scans,
                    std::initializer_list<fs::path> others) {
  const auto place = [](const fs::path& path) { return fs::weakly_canonical(fs::absolute(path)); };
  for (const fs::path& file : {options.sheet, options.deviations}) {
    if (file.empty()) continue;
    validate_writable(file);
    refuse_overwriting(scans, file);
    for (const fs::path& other : others) {
      if (!other.empty() &&
          (place(other) == place(file) || place(other) == place(file).parent_path()))
        throw UsageError(
            fmt::format("{} would replace {}, or lie within it", file.string(), other.string()),
            "give it another name");
    }
  }
}

Json check_mesh(const fs::path& path, const ReconstructOptions& given, Monitor& monitor) {
  const Resources resources = resources_to_measure(given.resources);
  const bool side_by_side = resources.threads > 1 && resources.memory_bytes >= 2 * least_memory &&
                            (!given.inputs.empty() || asks_for_proof(given.products));
  const Workspace workspace = plan_workspace(resources.memory_bytes / (side_by_side ? 2 : 1),
                                             scratch_folder_for(given.products.scratch, path));
  const SpooledInputs against(given.inputs);
  ScanSet scans = against.paths().empty() ? ScanSet() : find_scans(against.paths(), given.reading);
  OpenedMesh mesh(path, given, workspace.folder, monitor);
  const bool own_points = scans.empty() && mesh.points && asks_for_proof(given.products);
  if (own_points) scans = mesh.points->scans;
  if (scans.empty() && asks_for_proof(given.products))
    throw UsageError("there are no points to measure the mesh against",
                     "give --against and the scans");
  validate_proof(given.products, scans, {path});

  Json measured{{"fit", nullptr}, {"deviation", nullptr}};
  // A fault in the scans must not show only after the long passes. So those come last, or are
  // stopped.
  std::atomic<bool> abandoned = false;
  std::future<MeshReport> topology =
      std::async(side_by_side ? std::launch::async : std::launch::deferred, [&] {
        const Interruption interruption([&] {
          if (abandoned || monitor.stop_requested()) throw Stopped();
        });
        return fs::is_directory(mesh.soup.name) ? check_mesh(mesh.soup, workspace)
                                                : check_mesh(path, workspace);
      });
  const std::unique_ptr<std::atomic<bool>, void (*)(std::atomic<bool>*)> at_the_end(
      &abandoned, [](std::atomic<bool>* flag) { *flag = true; });
  if (!scans.empty()) {
    std::vector<ScanSource> files;
    for (const ScanFile& file : scans) files.push_back(file.source);
    const auto facts = [&] {
      const std::string crs =
          mesh.soup.crs.empty() && !own_points ? read_crs(files[0]) : mesh.soup.crs;
      const ReconstructOptions options =
          mesh.store ? with_noted_options(*mesh.store, given) : given;
      return SheetFacts{
          mesh.soup.name, crs, Unit(scans, crs, options.exporting.unit),
          provenance_of(options, describe_inputs(scans, nullptr, mesh.soup.stop_point)),
          mesh.store ? read_json_note(*mesh.store, "mesh").value("findings", Json()) : Json()};
    };
    measured =
        prove(mesh.soup,
              own_points ? probes_of_store(scans, mesh.points->points) : probes_of_files(files),
              given.products, workspace, facts);
    release_free_memory();
  }
  Json all = describe_topology(topology.get());
  all.update(measured);
  return all;
}

void prove_export(Engine& engine, const AttributedMesh& written, const PointsNote& points,
                  const ReconstructOptions& options, Json findings, Report& report) {
  if (!asks_for_proof(options.products)) return;
  engine.finish_dropping();
  release_free_memory_of_threads(engine.resources().threads);
  Workspace workspace = plan_workspace(engine.resources().memory_bytes, engine.store().path());
  workspace.buffer_bytes = Workspace().buffer_bytes;
  workspace.sample_points = run_sample_points;
  workspace.tree_triangles = run_tree_triangles;
  Soup mesh = soup_of(written.mesh, options.output, written.crs, written.rounding);
  mesh.stop_point = [&] {
    if (engine.monitor().stop_requested()) throw Stopped();
  };
  const Interruption interruption(mesh.stop_point);
  const auto facts = [&] {
    return SheetFacts{options.output, written.crs, report.unit, Json::parse(report.provenance),
                      std::move(findings)};
  };
  report.deviation = to_text(prove(mesh, probes_of_store(points.scans, points.points),
                                   options.products, workspace, facts)["deviation"]);
}

}  // namespace ashlar
