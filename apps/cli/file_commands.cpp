// The commands that work on plain files, without a job.
#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "streaming/products/accuracy.hpp"
#include "streaming/products/products.hpp"
#include "streaming/upkeep/describe.hpp"

namespace ashlar::cli {

void run_info(const Arguments& arguments, Console& console) {
  print_result(describe_scans(arguments.job.inputs, arguments.job.reading, console),
               arguments.json);
}

void run_check(const Arguments& arguments, Console& console) {
  Json found = check_mesh(arguments.mesh, arguments.job, console);
  if (!arguments.json && !found["deviation"].is_null()) {
    // Lists read badly on one line. The sheet and the JSON have every scan.
    Json& deviation = found["deviation"];
    const Json within = std::exchange(deviation["within"], Json::object());
    for (const Json& one : within) deviation["within"][one["distance"].dump()] = one["share"];
    deviation.erase("scans");
  }
  print_result(found, arguments.json);
}

void run_section(const Arguments& arguments, Console& console) {
  print_result(make_section(arguments.mesh, arguments.job, console), arguments.json);
}

void run_raster(const Arguments& arguments, Console& console) {
  const Json made = make_raster(arguments.mesh, arguments.job, console);
  console.clear_bar();
  print_result(made, arguments.json);
}

void run_volume(const Arguments& arguments, Console& console) {
  print_result(find_volume(arguments.mesh, arguments.job, console), arguments.json);
}

void run_synth(const Arguments& arguments, Console& /*console*/) {
  write_synthetic_scan(arguments.synth, arguments.job.output);
}

}  // namespace ashlar::cli
