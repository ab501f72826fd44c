// The installed interface, over the internal one, which is then free to change.
#include "include/ashlar/ashlar.hpp"
#include "streaming/run/jobs.hpp"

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

Resources resources_of(const Options& options) {
  if (options.threads < 0) throw UsageError("threads is negative", "give 0 for the default");
  return {options.threads, options.memory_bytes};
}

ExportOptions exporting_of(const Options& options) {
  return {.tiles = options.tiles,
          .tile_faces = options.tile_faces,
          .simplify = options.simplify,
          .trim = options.trim,
          .bare = options.bare,
          .preview = options.preview};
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

std::uint64_t v1::ingest(const std::vector<std::filesystem::path>& inputs,
                         const std::filesystem::path& store, const Options& options) {
  return guarded(options, [&](Monitor& monitor) {
    if (inputs.empty() || store.empty())
      throw UsageError("no input, or no store", "name files or folders, and a folder to fill");
    return ashlar::ingest(IngestOptions{inputs, store, resources_of(options), {}, options.skip_bad},
                          monitor);
  });
}

Result v1::reconstruct(const std::vector<std::filesystem::path>& inputs,
                       const std::filesystem::path& output, const Options& options) {
  const Report report = guarded(options, [&](Monitor& monitor) {
    ReconstructOptions job;
    job.inputs = inputs;
    job.output = output;
    job.store = options.store;
    job.method = options.method;
    job.voxel = options.voxel;
    job.depth = options.depth;
    job.resources = resources_of(options);
    job.skip_bad = options.skip_bad;
    job.holes.size = options.hole_size;
    job.constraints = options.constraints;
    job.exporting = exporting_of(options);
    return ashlar::reconstruct(job, monitor);
  });
  const Inspection& mesh = report.mesh;
  return {report.method,   report.voxel,    report.points, mesh.vertices,   mesh.faces,
          mesh.components, mesh.watertight, mesh.genus,    report.warnings, report_json(report)};
}

void v1::export_mesh(const std::filesystem::path& store, const std::filesystem::path& output,
                     const Options& options) {
  guarded(options, [&](Monitor& monitor) {
    ashlar::export_mesh(store, output, resources_of(options), monitor, exporting_of(options));
  });
}

}  // namespace ashlar
