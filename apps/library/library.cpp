// The installed interface, over the internal one, which is then free to change.
#include <algorithm>

#include "include/ashlar/ashlar.hpp"
#include "src/base/interruption.hpp"
#include "src/base/stopwatch.hpp"
#include "streaming/collection/collection.hpp"
#include "streaming/estimate/outlook.hpp"
#include "streaming/model/method_info.hpp"
#include "streaming/model/option_text.hpp"
#include "streaming/options/option_table.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/products/accuracy.hpp"
#include "streaming/products/products.hpp"
#include "streaming/run/jobs.hpp"
#include "streaming/upkeep/describe.hpp"

namespace ashlar {
namespace {

class Callbacks : public Monitor {
 public:
  explicit Callbacks(const Options& options) : options_(options) {}
  void progress(const Progress& progress) override {
    if (options_.on_progress) options_.on_progress(progress.stage, progress.done, progress.total);
    const double now = clock_.seconds();
    outlook_.hear(progress, now);
    if (options_.on_outlook)
      options_.on_outlook(outlook_.phase(), outlook_.share_done(), outlook_.seconds_left(now));
  }
  void enter(Step step, const Workload& workload) override {
    outlook_.enter(step, workload, clock_.seconds());
  }
  void note(std::string_view text) override {
    if (options_.on_message) options_.on_message(text, false);
  }
  void warning(std::string_view text) override {
    if (options_.on_message) options_.on_message(text, true);
  }
  [[nodiscard]] bool stop_requested() const override {
    return options_.cancelled && options_.cancelled();
  }

 private:
  const Options& options_;
  Stopwatch clock_;
  Outlook outlook_;
};

/// Those that `command` takes; the rest keep their defaults.
ReconstructOptions options_for(OptionUse command, const Options& options) {
  ReconstructOptions job;
  for (const Option& option : all_options()) {
    if (!option.library || (option.commands & command) == 0) continue;
    std::visit([&]<class T>(T* field) { *field = std::get<T>(option.library(options)); },
               option.field_in(job));
  }
  for (const auto& [name, text] : options.named) {
    const auto option = std::ranges::find(all_options(), name, &Option::identifier);
    if (option == all_options().end())
      throw UsageError("there is no option " + name, "give a name from list_options()");
    if ((option->commands & command) != 0) set_from_text(*option, text, job);
  }
  return job;
}

/// What a callback throws passes through as it is.
template <class Work>
auto guarded(const Options& options, Work work) {
  Callbacks callbacks(options);
  try {
    return work(callbacks);
  } catch (const Error& error) {
    throw Failure(Failure::Status(error.status()), error.what());
  } catch (const std::filesystem::filesystem_error& error) {
    throw Failure(Failure::io, error.what());
  }
}

Interruption interrupted_by(const Monitor& monitor) {
  return Interruption([&monitor] {
    if (monitor.stop_requested()) throw Stopped();
  });
}

std::vector<std::string> commands_that_take(const Option& option) {
  std::vector<std::string> names;
  for (const auto& [use, name] : {std::pair(for_reconstruct, "reconstruct"),
                                  {for_ingest, "ingest"},
                                  {for_export, "export"},
                                  {for_info, "info"},
                                  {for_check, "check"},
                                  {for_section, "section"},
                                  {for_raster, "raster"},
                                  {for_volume, "volume"}}) {
    if ((option.commands & use) != 0) names.emplace_back(name);
  }
  return names;
}

/// For the commands that read a mesh.
std::string measured(OptionUse command,
                     Json (*measure)(const std::filesystem::path&, const ReconstructOptions&,
                                     Monitor&),
                     const std::filesystem::path& mesh,
                     const std::vector<std::filesystem::path>& scans,
                     const std::filesystem::path& output, const Options& options) {
  return guarded(options, [&](Monitor& monitor) {
    ReconstructOptions job = options_for(command, options);
    job.inputs = scans;
    job.output = output;
    check_options(job, command);
    const Interruption interruption = interrupted_by(monitor);
    return to_text(measure(mesh, job, monitor));
  });
}

}  // namespace

std::string_view v1::version() { return ASHLAR_VERSION; }

std::vector<std::string> v1::list_methods() {
  std::vector<std::string> names;
  for (const Method& method : all_methods()) names.emplace_back(method.name);
  return names;
}

std::vector<OptionInfo> v1::list_options() {
  std::vector<OptionInfo> options;
  for (const Option& option : all_options()) {
    options.push_back({option.identifier(),
                       std::string(type_name_of(option)),
                       option.help,
                       {option.choices.begin(), option.choices.end()},
                       commands_that_take(option)});
  }
  return options;
}

std::uint64_t v1::ingest(const std::vector<std::filesystem::path>& inputs,
                         const std::filesystem::path& store, const Options& options) {
  return guarded(options, [&](Monitor& monitor) {
    if (inputs.empty() || store.empty())
      throw UsageError("no input, or no store", "name files or folders, and a folder to fill");
    const ReconstructOptions job = options_for(for_ingest, options);
    check_options(job, for_ingest);
    return ashlar::ingest(IngestOptions{inputs, store, job.resources, job.reading, job.skip_bad,
                                        job.exporting.attributes},
                          monitor);
  });
}

Result v1::reconstruct(const std::vector<std::filesystem::path>& inputs,
                       const std::filesystem::path& output, const Options& options) {
  const Report report = guarded(options, [&](Monitor& monitor) {
    ReconstructOptions job = options_for(for_reconstruct, options);
    job.inputs = inputs;
    job.output = output;
    return ashlar::reconstruct(job, monitor);
  });
  const Inspection& mesh = report.mesh;
  return {report.method,   report.voxel,    report.points, mesh.vertices,   mesh.faces,
          mesh.components, mesh.watertight, mesh.genus,    report.warnings, report_json(report)};
}

void v1::export_mesh(const std::filesystem::path& store, const std::filesystem::path& output,
                     const Options& options) {
  guarded(options, [&](Monitor& monitor) {
    const ReconstructOptions job = options_for(for_export, options);
    check_options(job, for_export);
    ashlar::export_mesh(store, output, job.resources, monitor, job.exporting, job.report,
                        job.products);
  });
}

std::string v1::scans_info(const std::vector<std::filesystem::path>& inputs,
                           const Options& options) {
  return guarded(options, [&](Monitor& monitor) {
    if (inputs.empty()) throw UsageError("no input", "name files, folders or a store");
    const ReconstructOptions job = options_for(for_info, options);
    check_options(job, for_info);
    const Interruption interruption = interrupted_by(monitor);
    return to_text(describe_scans(inputs, job.reading, monitor));
  });
}

std::string v1::mesh_info(const std::filesystem::path& mesh,
                          const std::vector<std::filesystem::path>& against,
                          const Options& options) {
  return measured(for_check, check_mesh, mesh, against, {}, options);
}

std::string v1::write_section(const std::filesystem::path& mesh,
                              const std::filesystem::path& output, const Options& options) {
  return measured(for_section, make_section, mesh, {}, output, options);
}

std::string v1::write_raster(const std::filesystem::path& mesh, const std::filesystem::path& output,
                             const Options& options) {
  return measured(for_raster, make_raster, mesh, {}, output, options);
}

std::string v1::measure_volume(const std::filesystem::path& mesh, const Options& options) {
  return measured(for_volume, find_volume, mesh, {}, {}, options);
}

std::string v1::reconstruct_each(const std::vector<std::filesystem::path>& inputs,
                                 const std::filesystem::path& output, const Options& options) {
  return guarded(options, [&](Monitor& monitor) {
    ReconstructOptions job = options_for(for_reconstruct, options);
    job.inputs = inputs;
    job.output = output;
    job.each = true;
    return ashlar::reconstruct_each(job, monitor).json;
  });
}

}  // namespace ashlar
