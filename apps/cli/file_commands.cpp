// The commands that work on plain files, without a job.
#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "streaming/upkeep/describe.hpp"

namespace ashlar::cli {

void run_info(const Arguments& arguments, Console& console) {
  print_result(describe_scans(arguments.job.inputs, arguments.job.reading, console),
               arguments.json);
}

void run_check(const Arguments& arguments, Console& /*console*/) {
  print_result(describe_mesh(arguments.mesh, arguments.job, arguments.scratch), arguments.json);
}

void run_synth(const Arguments& arguments, Console& /*console*/) {
  write_synthetic_scan(arguments.synth, arguments.job.output);
}

}  // namespace ashlar::cli
