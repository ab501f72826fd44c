// The commands and their options.
#include "apps/cli/parser.hpp"

#include <CLI/CLI.hpp>
#include <cstdio>
#include <filesystem>
#include <sstream>

#include "apps/cli/commands.hpp"
#include "apps/cli/flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/words.hpp"
#include "src/base/error.hpp"
#include "src/synth/site/options.hpp"
#include "streaming/model/method_info.hpp"
#include "streaming/options/validate.hpp"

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
    add_product_commands();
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
    check_options(arguments_.job, unchecked_);
    catch_stop_signals(command_ != run_info && command_ != run_check && command_ != run_volume &&
                       command_ != run_synth);
    Console console(quiet_                   ? Console::Detail::quiet
                    : arguments_.job.verbose ? Console::Detail::stages
                                             : Console::Detail::phases);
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
    app_.add_subcommand("methods", "List the methods, one a line")->callback([] {
      for (const Method& method : all_methods()) print(std::string(method.name) + "\n");
    });
    app_.add_subcommand("manual", "Print the man page")->callback([this] {
      print(man_page(reference()));
    });
    app_.add_subcommand("completion", "Print a script that completes commands and flags")
        ->callback([this] { print(completion_script(reference(), shell_)); })
        ->add_option("SHELL", shell_, "bash or zsh")
        ->check(CLI::IsMember({"bash", "zsh"}));
  }

  CLI::Option& add_inputs(CLI::App& app, const std::string& name, const std::string& help) {
    const auto set = [this](const std::vector<std::string>& names) {
      arguments_.job.inputs.assign(names.begin(), names.end());
    };
    return *app.add_option_function<std::vector<std::string>>(name, set, help)->type_name("PATH");
  }

  void add_declared(CLI::App& app, OptionUse command) {
    add_flags(app, command, arguments_.job);
    // A reconstruction checks its own options, as it must for the library too.
    if (command != for_reconstruct)
      app.preparse_callback([this, command](std::size_t) { unchecked_ = command; });
  }

  void add_output(CLI::App& app) {
    add_path(app, "-o,--output", arguments_.job.output,
             "A .ply, .obj, .stl or .glb file; with --tiles or --each a folder")
        .required();
  }

  void add_job_options(CLI::App& app) {
    add_inputs(app, "INPUT", "Files, folders, @list, - for standard input; or a store").required();
    add_output(app);
    add_declared(app, for_reconstruct);
    app.add_flag("--each", arguments_.job.each,
                 "One mesh for each INPUT, or for each entry of a single folder");
    CLI::Option* dry =
        app.add_flag("--dry-run", arguments_.dry_run, "Only estimate memory, disk and tasks");
    app.add_flag("--json", arguments_.json, "Print the estimate as JSON")->needs(dry);
  }

  void add_cluster_commands() {
    CLI::App& submit = add("submit", "Reconstruct on Slurm", run_submit);
    add_job_options(submit);
    submit.add_option("--workers", arguments_.slurm.workers, "The jobs in the array")
        ->check(CLI::Range(1, 100'000))
        ->capture_default_str();
    submit
        .add_option("--sbatch", arguments_.slurm.sbatch,
                    "An option for every job, as in --sbatch=--time=60; may be repeated")
        ->allow_extra_args(false)
        ->type_name("OPTION");
    submit.add_flag("--plan-only", arguments_.plan_only,
                    "Submit nothing; print the store, for `ashlar work`");

    CLI::App& work =
        add("work", "Work on a submitted job until it is done, under any scheduler", run_work);
    add_path(work, "STORE", arguments_.job.store, "The job's store").required();
    CLI::App& what = *work.add_option_group("Or take part in one round")->require_option(0, 1);
    what.add_flag("--advance", arguments_.advance,
                  "Go on to the next stage worth sharing; print its name and number of tasks");
    CLI::Option* stage =
        what.add_option("--stage", arguments_.share.stage, "Run tasks of this stage")
            ->each([this](const std::string&) { arguments_.has_stage = true; });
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
    work.add_flag("--slurm", arguments_.on_slurm, "As a job that `submit` queued")->excludes(stage);
    for (CLI::App* app : {&submit, &work}) {
      app->add_option("--idle", arguments_.slurm.idle_seconds,
                      "A worker leaves after so many seconds without a task")
          ->check(CLI::PositiveNumber)
          ->capture_default_str();
    }
    add_path(work, "--log", arguments_.log,
             "Where this process's messages go, for `status` to show on failure");
    add_declared(work, for_work);
  }

  void add_store_commands() {
    ReconstructOptions& job = arguments_.job;
    CLI::App& ingest = add("ingest", "Read scans into a store", run_ingest);
    add_inputs(ingest, "INPUT", "Files or folders").required();
    add_path(ingest, "--store", job.store, "A new folder, or a store").required();
    add_declared(ingest, for_ingest);

    CLI::App& write = add("export", "Write the mesh last made in a store", run_export);
    add_path(write, "STORE", job.store, "The store").required();
    add_output(write);
    add_declared(write, for_export);
    write.add_flag("--points", arguments_.points,
                   "Write the points instead, with oriented normals");

    CLI::App& view = add(
        "view", "Serve a page to look at a mesh, and to settle a store's weak regions", run_view);
    add_path(view, "STORE", job.store, "A store, a mesh, or a folder of tiles").required();
    add_path(view, "--constraints", job.constraints,
             "Where scribbles are saved; by default the last run's file, or constraints.txt in the "
             "store");
    view.add_option("--port", arguments_.port, "On 127.0.0.1; by default any free one")
        ->check(CLI::Range(0, 65535));
    add_declared(view, for_view);

    CLI::App& status = add("status", "Show how far a store's job has come", run_status);
    status.add_flag("--json", arguments_.json, "Print JSON");
    for (CLI::App* app :
         {&status,
          &add("cancel", "Stop a store's job, wherever it runs, and keep what is done", run_cancel),
          &add("verify", "Find damaged shards, for the next run to rebuild", run_verify),
          &add("clean", "Delete all but the points and the mesh from a store", run_clean)}) {
      add_path(*app, "STORE", job.store, "The store").required();
    }
  }

  void add_inspection_commands() {
    CLI::App& info = add("info", "Count the points of scans, and give their box", run_info);
    add_inputs(info, "INPUT", "Files, folders or stores").required();
    info.add_flag("--json", arguments_.json, "Print JSON");
    add_declared(info, for_info);

    CLI::App& check = add("check", "Measure a mesh: topology, and distance to scans", run_check);
    add_mesh(check, for_check);
    add_inputs(check, "--against", "Scans whose distance to the mesh is wanted");
  }

  CLI::App& add_mesh(CLI::App& app, OptionUse command) {
    add_path(app, "MESH", arguments_.mesh,
             "A PLY, OFF, OBJ, STL or GLB file, a folder of tiles, or a store")
        .required();
    app.add_flag("--json", arguments_.json, "Print JSON");
    add_declared(app, command);
    return app;
  }

  void add_product_commands() {
    add_path(
        add_mesh(add("section", "Draw a plan, a section or contours", run_section), for_section),
        "-o,--output", arguments_.job.output, "A .dxf, .svg or .geojson file")
        .required();
    add_path(
        add_mesh(add("raster", "Make a terrain model, an orthoimage or an elevation", run_raster),
                 for_raster),
        "-o,--output", arguments_.job.output, "A .tif file")
        .required();
    add_mesh(
        add("volume", "Measure the volumes above and below a height or another mesh", run_volume),
        for_volume);
  }

  void add_synth() {
    SynthOptions& synth = arguments_.synth;
    CLI::App& app = add("synth", "Write a test scan of a known shape", run_synth);
    app.option_defaults()->always_capture_default();
    app.add_option("SHAPE", synth.shape,
                   "sphere, torus, terrain, moebius, cross, tee, site, or a mesh to sample, in any "
                   "format that check reads")
        ->required()
        ->default_str("");
    add_path(app, "-o,--output", arguments_.job.output, "A .ply or .xyz file, or a folder")
        .required();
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
    app.add_option("--from", synth.from,
                   "How a site is scanned: tripods (the default), air or drive");
    add_path(app, "--truth", synth.truth, "Also write a site's true surface to this .ply mesh");
    app.callback([this, &app, &synth] {
      command_ = run_synth;
      if (synth.shape != "site") return;
      const SynthOptions usual = site::usual_options(synth.from);
      if (app.count("--points") == 0) synth.points = usual.points;
      if (app.count("--noise") == 0) synth.noise = usual.noise;
    });
  }

  CLI::App app_;
  Arguments arguments_;
  Command command_ = nullptr;
  unsigned unchecked_ = 0;  ///< The `OptionUse` of a command that leaves its checks to the parser.
  bool quiet_ = false;
  std::string shell_ = "bash";
};

}  // namespace

int parse_and_run(int argc, char** argv) { return Parser().run(argc, argv); }

}  // namespace ashlar::cli
