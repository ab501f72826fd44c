// The commands and their options.
#include "apps/cli/parser.hpp"

#include <CLI/CLI.hpp>
#include <cstdio>
#include <filesystem>
#include <set>
#include <sstream>

#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/words.hpp"
#include "src/base/error.hpp"
#include "src/io/read/table/column_names.hpp"

namespace ashlar::cli {
namespace {

using Command = void (*)(const Arguments&, Console&);

class Parser {
 public:
  Parser() : app_("Turns huge 3D scans into meshes within a fixed memory budget.", "ashlar") {
    app_.set_version_flag("--version", "ashlar " ASHLAR_VERSION);
    app_.require_subcommand(1);
    add_job_options(add("reconstruct", "Make a mesh from scans", run_reconstruct));
    add_cluster_commands();
    add_store_commands();
    add_inspection_commands();
    add_synth();
    add_self_description();
    for (CLI::App* command : app_.get_subcommands({})) {
      command->footer(examples_of(command->get_name()));
      command->add_flag("-q,--quiet", quiet_, "Print only results, warnings and errors");
      command->add_option("--config", "A file of NAME = VALUE lines; the command line overrides it")
          ->type_name("PATH");
    }
    app_.footer(examples_of(""));
  }

  int run(int argc, char** argv) {
    std::vector<std::string> words = prepare_words({argv + 1, argv + argc}, reference());
    if (words.empty()) {
      (void)std::fputs(app_.help().c_str(), stderr);
      return int(ExitStatus::usage);
    }
    try {
      std::reverse(words.begin(), words.end());
      app_.parse(words);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : int(ExitStatus::usage);
    }
    if (command_ == nullptr) return 0;
    catch_stop_signals(command_ != run_info && command_ != run_check && command_ != run_synth);
    Console console(quiet_);
    command_(arguments_, console);
    return 0;
  }

 private:
  CLI::App& add(const std::string& name, const std::string& help, Command command) {
    return *app_.add_subcommand(name, help)->callback([this, command] { command_ = command; });
  }

  static void describe_options(const CLI::App& app, CommandReference& command) {
    for (const CLI::Option* option : app.get_options()) {
      if (option->get_positional()) {
        command.operands +=
            " " + option->get_name() + (option->get_expected_max() > 1 ? "..." : "");
        continue;
      }
      FlagReference flag{{},
                         option->get_items_expected_max() > 0 ? option->get_type_name() : "",
                         option->get_description()};
      flag.value = flag.value.substr(0, flag.value.find(':'));
      for (const std::string& name : option->get_snames()) flag.names.push_back("-" + name);
      for (const std::string& name : option->get_lnames()) flag.names.push_back("--" + name);
      if (command.find(flag.names.back()) == nullptr) command.flags.push_back(flag);
    }
    for (const CLI::App* group : app.get_subcommands({})) describe_options(*group, command);
  }

  [[nodiscard]] Reference reference() const {
    Reference commands;
    for (const CLI::App* app : app_.get_subcommands({})) {
      commands.push_back({app->get_name(), app->get_description(), {}, {}});
      describe_options(*app, commands.back());
    }
    return commands;
  }

  void add_self_description() {
    app_.add_subcommand("manual", "Print the man page")->callback([this] {
      print(man_page(reference()));
    });
    app_.add_subcommand("completion", "Print a script that completes commands and flags")
        ->callback([this] { print(completion_script(reference(), shell_)); })
        ->add_option("SHELL", shell_, "bash or zsh")
        ->check(CLI::IsMember({"bash", "zsh"}));
  }

  /// CLI11 would read a path through a stream, which strips quotes and stops at a space.
  static CLI::Option& add_path(CLI::App& app, const std::string& name, std::filesystem::path& path,
                               const std::string& help) {
    const auto set = [&path](const std::string& text) { path = text; };
    return *app.add_option_function<std::string>(name, set, help)->type_name("PATH");
  }

  CLI::Option& add_inputs(CLI::App& app, const std::string& name, const std::string& help) {
    const auto set = [this](const std::vector<std::string>& names) {
      arguments_.job.inputs.assign(names.begin(), names.end());
    };
    return *app.add_option_function<std::vector<std::string>>(name, set, help)->type_name("PATH");
  }

  void add_memory(CLI::App& app) {
    const auto set = [this](const std::string& text) {
      const std::optional<std::uint64_t> bytes = parse_bytes(text);
      if (!bytes) throw CLI::ValidationError("--memory", "give a size such as 512M or 2G");
      arguments_.job.resources.memory_bytes = *bytes;
    };
    app.add_option_function<std::string>("--memory", set,
                                         "Peak resident memory, such as 512M or 2G")
        ->type_name("SIZE");
  }

  void add_resources(CLI::App& app) {
    add_memory(app);
    app.add_option("--threads", arguments_.job.resources.threads,
                   "By default, one for each processor")
        ->check(CLI::Range(1, 4096));
  }

  void add_columns(CLI::App& app) {
    const auto check = [](const std::string& columns) {
      (void)table::parse_column_list(columns);
      return std::string();
    };
    app.add_option("--columns", arguments_.job.reading.columns,
                   "Of text tables, such as x,y,z,_,r,g,b; by default detected")
        ->check(check);
  }

  void add_classes(CLI::App& app) {
    const auto set = [this](const std::vector<int>& classes) {
      const std::set<int> sorted(classes.begin(), classes.end());
      arguments_.job.reading.classes.assign(sorted.begin(), sorted.end());
    };
    app.add_option_function<std::vector<int>>(
           "--classes", set, "The LAS classes to keep, such as 2,6; by default all but noise")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->check(CLI::Range(0, 255));
  }

  void add_reading(CLI::App& app) {
    add_columns(app);
    add_classes(app);
    app.add_flag("--skip-bad", arguments_.job.skip_bad,
                 "Leave out, and list, the files that cannot be read");
  }

  void add_carving(CLI::App& app) {
    CarveOptions& carving = arguments_.job.carving;
    app.add_option("--missing", carving.missing,
                   "carve: a pixel without a return is unknown or free; by default judged");
    add_path(app, "--masks", carving.masks,
             "carve: a folder of PNGs, black where the background shows");
    app.add_option("--tolerance", arguments_.job.tolerance,
                   "pu: the error of a plane; carve: how far a return must lie behind a voxel; by "
                   "default from the noise");
    app.add_option("--votes", carving.votes, "carve: the views that must see through a voxel")
        ->capture_default_str();
    app.add_option("--order", carving.order, "carve: simultaneous, sequential or hybrid")
        ->capture_default_str();
  }

  void add_exporting(CLI::App& app) {
    ExportOptions& exporting = arguments_.job.exporting;
    add_path(app, "-o,--output", arguments_.job.output,
             "A .ply, .obj, .stl or .glb file; with --tiles or --each a folder")
        .required();
    app.add_option("--tiles", exporting.tiles, "Write a folder of tiles: ply or 3dtiles");
    app.add_option("--tile-faces", exporting.tile_faces, "The most triangles in a tile")
        ->check(CLI::PositiveNumber);
    app.add_option("--tile-size", exporting.tile_size,
                   "Lay PLY tiles on a world grid of cubes this wide");
    const auto set_bounds = [&exporting](const std::array<double, 6>& v) {
      exporting.bounds = Bounds{{v[0], v[1], v[2]}, {v[3], v[4], v[5]}};
    };
    app.add_option_function<std::array<double, 6>>(
           "--bounds", set_bounds,
           "The region to write, or to carve: its least corner, then its greatest")
        ->type_name("X Y Z X Y Z");
    app.add_option("--simplify", exporting.simplify, "Use fewer triangles, within this distance");
    app.add_option("--trim", exporting.trim, "Drop what is farther than this from the data");
    app.add_flag("--bare", exporting.bare, "Leave out normals, colours and distances");
    add_path(app, "--preview", exporting.preview, "Draw four shaded views to a PNG");
  }

  void add_job_options(CLI::App& app) {
    ReconstructOptions& job = arguments_.job;
    add_inputs(app, "INPUT", "Files, folders, @list, - for standard input; or a store").required();
    add_exporting(app);
    app.add_option("--method", job.method,
                   "auto; crust, pu or field (solids); sheet (open surfaces); carve (range maps)")
        ->capture_default_str();
    app.add_option("--hole-size", job.holes.size,
                   "sheet: fill holes up to this wide; by default from the spacing");
    const auto keep = [&job](const std::vector<std::array<double, 3>>& points) {
      for (const auto& [x, y, z] : points) job.holes.kept.push_back({x, y, z});
    };
    app.add_option_function<std::vector<std::array<double, 3>>>(
           "--keep-hole", keep, "sheet: a point in a hole that stays open; may be repeated")
        ->type_name("X Y Z")
        ->allow_extra_args(false);
    add_carving(app);
    add_path(app, "--constraints", job.constraints,
             "field, crust: lines of `x y z inside` or `x y z outside`");
    app.add_option("--voxel", job.voxel, "In the data's unit; by default measured from the data");
    app.add_option("--depth", job.depth,
                   "voxel = the smallest power of two covering the extent / 2^N");
    app.add_option("--brick", job.brick, "Voxels per brick edge: 16, 32 or 64")
        ->capture_default_str();
    add_path(app, "--store", job.store,
             "Kept, and resumed from; by default beside the mesh, removed on success");
    add_path(app, "--report", job.report, "Write a report as JSON");
    add_resources(app);
    add_reading(app);
    app.add_flag("--each", job.each,
                 "One mesh for each INPUT, or for each entry of a single folder");
    CLI::Option* dry =
        app.add_flag("--dry-run", arguments_.dry_run, "Only estimate memory, disk and tasks");
    app.add_flag("--json", arguments_.json, "Print the estimate as JSON")->needs(dry);
  }

  void add_cluster_commands() {
    CLI::App& submit = add("submit", "Reconstruct on Slurm", run_submit);
    add_job_options(submit);
    submit.add_option("--workers", arguments_.slurm.workers, "The most jobs at once")
        ->check(CLI::Range(1, 100'000))
        ->capture_default_str();
    submit
        .add_option("--sbatch", arguments_.slurm.sbatch,
                    "An option for every job, as in --sbatch=--time=60; may be repeated")
        ->allow_extra_args(false)
        ->type_name("OPTION");
    submit.add_flag("--plan-only", arguments_.plan_only,
                    "Submit nothing; print the store, for `ashlar work`");

    CLI::App& work = add("work", "Run a part of a submitted job, for any scheduler", run_work);
    add_path(work, "STORE", arguments_.job.store, "The job's store").required();
    CLI::App& what = *work.add_option_group("What to run")->require_option(1);
    CLI::Option* advance =
        what.add_flag("--advance", arguments_.advance,
                      "Go on to the next stage worth sharing; print its name and number of tasks");
    CLI::Option* stage =
        what.add_option("--stage", arguments_.share.stage, "Run tasks of this stage");
    const auto set_share = [&share = arguments_.share](const std::string& text) {
      std::istringstream in(text);
      char slash = 0;
      if (text.find('-') != std::string::npos || !(in >> share.number >> slash >> share.count) ||
          slash != '/' || !in.eof()) {
        throw CLI::ValidationError("--share", "give a share and their number, such as 0/4");
      }
    };
    work.add_option_function<std::string>("--share", set_share, "Only share I of N, from 0")
        ->type_name("I/N")
        ->needs(stage);
    work.add_flag("--slurm", arguments_.next_round, "Submit that stage instead of printing it")
        ->needs(advance);
    add_path(work, "--log", arguments_.log,
             "Where this process's messages go, for `status` to show on failure");
    add_resources(work);
  }

  void add_store_commands() {
    ReconstructOptions& job = arguments_.job;
    CLI::App& ingest = add("ingest", "Read scans into a store", run_ingest);
    add_inputs(ingest, "INPUT", "Files or folders").required();
    add_path(ingest, "--store", job.store, "A new folder, or a store").required();
    add_resources(ingest);
    add_reading(ingest);

    CLI::App& write = add("export", "Write the mesh last made in a store", run_export);
    add_path(write, "STORE", job.store, "The store").required();
    add_exporting(write);
    write.add_flag("--points", arguments_.points,
                   "Write the points instead, with oriented normals");
    add_resources(write);

    CLI::App& view = add(
        "view", "Serve a page to look at a store's mesh, and to settle its weak regions", run_view);
    add_path(view, "STORE", job.store, "The store").required();
    add_path(view, "--constraints", job.constraints,
             "Where scribbles are saved; by default the last run's file, or constraints.txt in the "
             "store");
    view.add_option("--port", arguments_.port, "On 127.0.0.1; by default any free one")
        ->check(CLI::Range(0, 65535));
    add_resources(view);

    CLI::App& status = add("status", "Show how far a store's job has come", run_status);
    status.add_flag("--json", arguments_.json, "Print JSON");
    for (CLI::App* app :
         {&status, &add("verify", "Find damaged shards, for the next run to rebuild", run_verify),
          &add("clean", "Delete all but the points and the mesh from a store", run_clean)}) {
      add_path(*app, "STORE", job.store, "The store").required();
    }
  }

  void add_inspection_commands() {
    CLI::App& info = add("info", "Count the points of scans, and give their box", run_info);
    add_inputs(info, "INPUT", "Files, folders or stores").required();
    info.add_flag("--json", arguments_.json, "Print JSON");

    add_columns(info);

    CLI::App& check = add("check", "Measure a mesh: topology, and distance to scans", run_check);
    add_path(check, "MESH", arguments_.mesh, "A PLY or OFF file").required();
    add_inputs(check, "--against", "Scans whose distance to the mesh is wanted");
    add_path(check, "--scratch", arguments_.scratch,
             "Folder for 200 bytes a triangle; by default the mesh's");
    check.add_flag("--json", arguments_.json, "Print JSON");
    add_memory(check);
    add_columns(check);
    add_classes(check);
  }

  void add_synth() {
    SynthOptions& synth = arguments_.synth;
    CLI::App& app = add("synth", "Write a test scan of a known shape", run_synth);
    app.option_defaults()->always_capture_default();
    app.add_option("SHAPE", synth.shape,
                   "sphere, torus, terrain, moebius, cross, tee, or a PLY or OFF mesh to sample")
        ->required()
        ->default_str("");
    add_path(app, "-o,--output", arguments_.job.output, "A .ply or .xyz file").required();
    app.add_option("--points", synth.points, "Outliers included")->check(CLI::PositiveNumber);
    app.add_option("--noise", synth.noise, "Standard deviation, in the shape's unit");
    app.add_option("--outliers", synth.outliers,
                   "The share of points strewn over the box, such as 0.02");
    app.add_option("--holes", synth.holes, "The number of unsampled patches");
    app.add_option("--hole-radius", synth.hole_radius, "By default a tenth of the extent");
    app.add_option("--uneven", synth.uneven, "The factor by which density falls across the shape");
    app.add_option("--relief", synth.relief, "The amplitude of the torus's fine relief");
    app.add_flag("--normals", synth.normals, "Write exact normals");
    app.add_option_function<std::array<double, 3>>(
           "--offset",
           [&synth](const std::array<double, 3>& v) {
             synth.offset = {v[0], v[1], v[2]};
           },
           "Added to every point")
        ->type_name("X Y Z");
    app.add_option(
        "--views", synth.views,
        "Write so many depth images of a sphere, torus, chair or plate to the folder -o");
    app.add_option("--pixels", synth.pixels, "Their width");
    app.add_option("--seed", synth.seed, "The same seed gives the same scan");
  }

  CLI::App app_;
  Arguments arguments_;
  Command command_ = nullptr;
  bool quiet_ = false;
  std::string shell_ = "bash";
};

}  // namespace

int parse_and_run(int argc, char** argv) { return Parser().run(argc, argv); }

}  // namespace ashlar::cli
