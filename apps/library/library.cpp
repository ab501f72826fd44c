// The installed interface, over the internal one, which is then free to change.
#include <algorithm>

#include "include/ashlar/ashlar.hpp"
#include "streaming/model/option_text.hpp"
#include "streaming/run/jobs.hpp"
#include "streaming/run/methods.hpp"
#include "streaming/run/option_table.hpp"
#include "streaming/run/validate.hpp"

namespace ashlar {
namespace {

class Callbacks : public Monitor {
 public:
  explicit Callbacks(const Options& options) : options_(options) {}
  void progress(const Progress& progress) override {
    if (options_.on_progress) options_.on_progress(progress.stage, progress.done, progress.total);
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
                       {option.choices.begin(), option.choices.end()}});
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
    ashlar::export_mesh(store, output, job.resources, monitor, job.exporting);
  });
}

}  // namespace ashlar
