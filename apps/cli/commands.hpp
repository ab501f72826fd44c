// The commands, once their arguments are parsed. Results go to standard output.
#pragma once

#include <filesystem>
#include <vector>

#include "apps/cli/console.hpp"
#include "src/synth/synthetic_scan.hpp"
#include "streaming/options.hpp"

namespace ashlar::cli {

/// The arguments of all commands; each reads its own.
struct Arguments {
  ReconstructOptions job;
  SynthOptions synth;
  std::filesystem::path mesh;
  std::filesystem::path scratch;
  bool json = false;
};

void run_reconstruct(const Arguments& arguments, Console& console);
void run_ingest(const Arguments& arguments, Console& console);
void run_export(const Arguments& arguments, Console& console);
void run_info(const Arguments& arguments, Console& console);
void run_check(const Arguments& arguments, Console& console);
void run_synth(const Arguments& arguments, Console& console);

}  // namespace ashlar::cli
