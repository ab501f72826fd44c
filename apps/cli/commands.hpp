// The commands, once their arguments are parsed. Results go to standard output.
#pragma once

#include <filesystem>
#include <vector>

#include "apps/cli/console.hpp"
#include "src/synth/synthetic_scan.hpp"
#include "streaming/cluster/submit.hpp"

namespace ashlar::cli {

/// The arguments of all commands; each reads its own.
struct Arguments {
  ReconstructOptions job;
  SynthOptions synth;
  std::filesystem::path mesh;
  bool json = false;
  bool points = false;
  int port = 0;
  bool dry_run = false;
  SlurmOptions slurm;
  bool plan_only = false;
  bool advance = false;
  bool has_stage = false;
  bool on_slurm = false;
  Role::Share share;
  std::filesystem::path log;
};

void run_reconstruct(const Arguments& arguments, Console& console);
void run_ingest(const Arguments& arguments, Console& console);
void run_export(const Arguments& arguments, Console& console);
void run_submit(const Arguments& arguments, Console& console);
void run_work(const Arguments& arguments, Console& console);
void run_status(const Arguments& arguments, Console& console);
void run_cancel(const Arguments& arguments, Console& console);
void run_verify(const Arguments& arguments, Console& console);
void run_clean(const Arguments& arguments, Console& console);
void run_view(const Arguments& arguments, Console& console);
void run_info(const Arguments& arguments, Console& console);
void run_check(const Arguments& arguments, Console& console);
void run_section(const Arguments& arguments, Console& console);
void run_raster(const Arguments& arguments, Console& console);
void run_volume(const Arguments& arguments, Console& console);
void run_synth(const Arguments& arguments, Console& console);

}  // namespace ashlar::cli
