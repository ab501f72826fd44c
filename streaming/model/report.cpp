#include "streaming/model/report.hpp"

#include <fmt/core.h>

#include "streaming/model/json.hpp"

namespace ashlar {
namespace {

Json describe_mesh(const Report& report) {
  const Inspection& mesh = report.mesh;
  Json levels = Json::array();
  for (const MeshLevel& level : mesh.levels)
    levels.push_back({{"voxel", level.voxel}, {"area", level.area}, {"faces", level.faces}});
  Json misses = Json::array();
  for (const Miss& miss : mesh.misses)
    misses.push_back({{"centre", miss.centre}, {"radius", miss.radius}, {"share", miss.share}});
  return {{"vertices", mesh.vertices},
          {"faces", mesh.faces},
          {"components", mesh.components},
          {"watertight", mesh.watertight},
          {"genus", or_null(mesh.genus)},
          {"euler_characteristic", mesh.euler_characteristic},
          {"boundary_loops", mesh.boundary_loops},
          {"junction_edges", mesh.junction_edges},
          {"crossing_faces", mesh.crossing_faces},
          {"oriented", mesh.oriented},
          {"orientable", mesh.orientable},
          {"filled_share", mesh.filled_share},
          {"fit", mesh.fit},
          {"cover", or_null(mesh.cover)},
          {"levels", levels},
          {"near_share", mesh.near_share},
          {"misses", misses},
          {"tiles", report.tiles}};
}

/// The largest places, of so many.
constexpr std::size_t most_denied_places = 100;

Json describe_denied(const std::vector<Denied>& all, bool reflections) {
  double area = 0;
  Json places = Json::array();
  for (const Denied& one : all) {
    if ((one.reflection != 0) != reflections) continue;
    area += one.area;
    if (places.size() < most_denied_places && !one.bounds.empty())
      places.push_back({{"centre", (one.bounds.low + one.bounds.high) / 2},
                        {"size", one.bounds.size()},
                        {"area", one.area}});
  }
  return {{"area", area}, {"places", places}};
}

Json describe_alignment(const Alignment& alignment) {
  Json views = Json::array();
  for (const AlignedView& view : alignment.views)
    views.push_back({{"name", view.name},
                     {"pose", matrix_of(view.pose)},
                     {"moved", view.moved},
                     {"shift", view.shift},
                     {"turned", view.turned}});
  return views;
}

Json describe_disagreement(const std::optional<Alignment>& aligned) {
  return aligned ? Json{{"before", aligned->before}, {"after", aligned->after}} : Json();
}

std::string with_record(Json all, const Report& report) {
  all["deviation"] = report.deviation.empty() ? Json() : Json::parse(report.deviation);
  if (!report.provenance.empty()) all.update(Json::parse(report.provenance));
  return to_text(all) + "\n";
}

}  // namespace

std::string report_json(const Report& report) {
  const RunStatistics& statistics = report.statistics;
  Json stages = Json::object();
  for (const auto& [name, seconds] : statistics.stage_seconds) stages[name] = seconds;
  Json views = Json::array();
  for (const ViewReport& view : report.views)
    views.push_back({{"name", view.name},
                     {"points", view.points},
                     {"outliers", view.outliers},
                     {"residual", view.residual},
                     {"conflicts", view.conflicts}});
  Json gains = Json::array();
  for (const Gain& gain : report.gains)
    gains.push_back({{"name", gain.name}, {"gain", gain.factors}});
  const std::optional<Alignment>& aligned = report.alignment;
  Json all{{"method", report.method},
           {"form", report.form},
           {"voxel", report.voxel},
           {"brick", report.brick},
           {"points", report.points},
           {"non_finite_points", report.non_finite_points},
           {"filtered_points", report.filtered_points},
           {"skipped", report.skipped},
           {"crs", report.crs.empty() ? Json() : Json(report.crs)},
           {"spacing", report.spacing},
           {"noise", report.noise}};
  all.update(describe_mesh(report));
  all.update({{"simplify", or_null(report.simplified)},
              {"holes_filled", report.holes_filled},
              {"islands_removed", report.islands_removed},
              {"moved", describe_denied(report.denied, false)},
              {"reflections", describe_denied(report.denied, true)},
              {"alignment", aligned ? describe_alignment(*aligned) : Json()},
              {"disagreement", describe_disagreement(aligned)},
              {"gains", gains},
              {"growth", report.growth ? Json{{"added", report.growth->added},
                                              {"removed", report.growth->removed},
                                              {"points", report.growth->points}}
                                       : Json()},
              {"views", views},
              {"normals", report.normals ? Json{{"oriented_by", report.normals->oriented_by},
                                                {"missing", report.normals->missing},
                                                {"reversed", report.normals->reversed}}
                                         : Json()},
              {"weak_regions", report.weak_regions},
              {"residual", or_null(report.residual)},
              {"choices", report.choices},
              {"warnings", report.warnings},
              {"threads", report.resources.threads},
              {"memory_budget_bytes", report.resources.memory_bytes},
              {"peak_memory_bytes", report.peak_memory_bytes},
              {"seconds", report.seconds},
              {"tasks_run", statistics.tasks_run},
              {"tasks_reused", statistics.tasks_reused},
              {"task_seconds", statistics.task_seconds},
              {"serial_seconds", report.seconds - statistics.shared_seconds},
              {"commit_seconds", statistics.commit_seconds},
              {"stages", stages}});
  return with_record(std::move(all), report);
}

std::string findings_json(const Report& report) {
  return to_text({{"filled_share", report.mesh.filled_share},
                  {"cover", or_null(report.mesh.cover)},
                  {"holes_filled", report.holes_filled},
                  {"islands_removed", report.islands_removed},
                  {"filtered_points", report.filtered_points},
                  {"moved", describe_denied(report.denied, false)["area"]},
                  {"reflections", describe_denied(report.denied, true)["area"]},
                  {"disagreement", describe_disagreement(report.alignment)},
                  {"skipped", report.skipped},
                  {"warnings", report.warnings}});
}

std::string export_report_json(const Report& report) {
  Json all = describe_mesh(report);
  all.update({{"voxel", report.voxel},
              {"simplify", or_null(report.simplified)},
              {"warnings", report.warnings}});
  return with_record(std::move(all), report);
}

std::string report_summary(const Report& report) {
  const Inspection& mesh = report.mesh;
  return fmt::format(
      "{} vertices, {} faces, {} component{}, {}\n"
      "Half of the points lie within {} of the mesh, and 99% within {}. The voxel is {}.",
      mesh.vertices, mesh.faces, mesh.components, mesh.components == 1 ? "" : "s",
      mesh.genus ? fmt::format("watertight, genus {}", *mesh.genus)
                 : fmt::format("{} boundary loop{}, {} junction edges, {}orientable",
                               mesh.boundary_loops, mesh.boundary_loops == 1 ? "" : "s",
                               mesh.junction_edges, mesh.orientable ? "" : "non-"),
      report.unit(mesh.fit.median), report.unit(mesh.fit.p99), report.unit.exactly(report.voxel));
}

}  // namespace ashlar
