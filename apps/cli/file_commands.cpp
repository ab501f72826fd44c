// The commands that work on plain files, without a job.
#include <unistd.h>

#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "src/io/read/check_mesh.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "streaming/ingest/standard_input.hpp"
#include "streaming/run/describe.hpp"

namespace ashlar::cli {

void run_info(const Arguments& arguments, Console& console) {
  const auto [files, all, systems, layouts, fields] =
      describe_inputs(arguments.job.inputs, arguments.job.reading);
  for (const std::string& layout : layouts) {
    if (!layout.empty()) console.note(layout);
  }
  std::set<std::string> names;
  for (const std::string& crs : systems) {
    if (crs.empty()) continue;
    const CrsInfo info = describe_crs(crs);
    names.insert(info.code.empty() ? info.name : info.name + " (" + info.code + ")");
  }
  print_result({{"files", files},
                {"points", all.points},
                {"non_finite", all.non_finite},
                {"min", all.points > 0 ? Json(all.bounds.low) : Json()},
                {"max", all.points > 0 ? Json(all.bounds.high) : Json()},
                {"normals", all.normals},
                {"colours", all.colours},
                {"lines_of_sight", all.sights},
                {"range_maps", all.range_maps},
                {"crs", names},
                {"fields", fields}},
               arguments.json);
}

void run_check(const Arguments& arguments, Console& /*console*/) {
  CheckOptions options{{}, arguments.job.resources.memory_bytes, arguments.scratch};
  // More than this makes the check no faster.
  if (options.memory_bytes == 0)
    options.memory_bytes = std::min(resolve({}).memory_bytes, 512 * mebibyte);
  const SpooledInputs against(arguments.job.inputs);
  if (!against.paths().empty()) options.against = expand_inputs(against.paths());
  for (ScanSource& source : options.against) source.options = arguments.job.reading;
  // A cluster's temporary folder is often small, or in memory.
  const std::filesystem::path beside = std::filesystem::absolute(arguments.mesh).parent_path();
  if (options.scratch_folder.empty() && ::access(beside.c_str(), W_OK) == 0)
    options.scratch_folder = beside;
  const MeshReport mesh = check_mesh(arguments.mesh, options);
  print_result({{"vertices", mesh.vertices},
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
                {"volume", mesh.volume},
                {"fit", or_null(mesh.fit)}},
               arguments.json);
}

void run_synth(const Arguments& arguments, Console& /*console*/) {
  write_synthetic_scan(arguments.synth, arguments.job.output);
}

}  // namespace ashlar::cli
