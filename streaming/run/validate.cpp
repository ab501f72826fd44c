#include "streaming/model/options.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "src/base/error.hpp"
#include "src/io/read/constraint_file.hpp"
#include "src/io/read/table/column_names.hpp"
#include "storage/store.hpp"
#include "streaming/export/export.hpp"
#include "streaming/model/method.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

void validate_resolution(const ReconstructOptions& options) {
  if (options.voxel && options.depth) {
    throw UsageError("--voxel and --depth both set the resolution", "give one of them");
  }
  if (options.voxel && !(*options.voxel > 1e-100 && *options.voxel < 1e100)) {
    throw UsageError(fmt::format("--voxel {} is not a usable length", *options.voxel),
                     "give a positive length in the data's unit");
  }
  if (options.depth && (*options.depth < 1 || *options.depth > 30)) {
    throw UsageError(fmt::format("--depth {} is out of range", *options.depth), "give 1 to 30");
  }
  if (options.brick != 16 && options.brick != 32 && options.brick != 64) {
    throw UsageError(fmt::format("--brick {} is not supported", options.brick),
                     "give 16, 32 or 64");
  }
}

void validate_holes(const ReconstructOptions& options) {
  const HoleOptions& holes = options.holes;
  if (holes.size && !(*holes.size >= 0 && *holes.size < 1e100)) {
    throw UsageError(fmt::format("--hole-size {} is not a usable length", *holes.size),
                     "give 0, or a length in the data's unit");
  }
  if (!std::ranges::all_of(holes.kept, is_finite))
    throw UsageError("--keep-hole is not finite", "give X Y Z of a point in the hole");
  if ((holes.size || !holes.kept.empty()) && implied_method(options) != "sheet") {
    throw UsageError(fmt::format("{} closes every hole", options.method),
                     "leave out --hole-size and --keep-hole, or give --method sheet");
  }
}

void validate_carving(const ReconstructOptions& options) {
  const CarveOptions& carving = options.carving;
  if (carving.given() && implied_method(options) != "carve") {
    throw UsageError("--missing, --masks, --votes and --order are for carve",
                     "leave them out, or give --method carve");
  }
  if (!carving.missing.empty() && carving.missing != "unknown" && carving.missing != "free")
    throw UsageError("--missing " + carving.missing + " means nothing", "give unknown or free");
  if (carving.order != "simultaneous" && carving.order != "sequential" && carving.order != "hybrid")
    throw UsageError("there is no --order " + carving.order,
                     "give simultaneous, sequential or hybrid");
  if (carving.votes < 1 || carving.votes > 63)
    throw UsageError(fmt::format("--votes {} is out of range", carving.votes), "give 1 to 63");
  if (options.tolerance && !(*options.tolerance >= 0 && *options.tolerance < 1e100))
    throw UsageError("--tolerance is not a usable length", "give a length in the data's unit");
}

}  // namespace

void validate(const ReconstructOptions& options) {
  if (options.inputs.empty()) throw UsageError("no input", "name files, folders or a store");
  if (options.method != "auto") (void)find_method(options.method);
  validate_holes(options);
  validate_carving(options);
  validate_resolution(options);
  if (!options.constraints.empty()) {
    if (const std::string method = implied_method(options); method != "field" && method != "crust")
      throw UsageError(method + " takes no --constraints", "give --method field or crust");
    (void)ConstraintFile(options.constraints);
  }
  if (!options.reading.columns.empty()) (void)table::parse_column_list(options.reading.columns);
  (void)resolve(options.resources);
  if (options.each) {
    validate_export({}, options.exporting, {});
    if (!options.exporting.preview.empty())
      throw UsageError("--each cannot share one --preview", "export each set's store for that");
    if (options.report.empty()) return;
    throw UsageError("--each writes a report beside each mesh", "leave out --report");
  }
  if (options.output.empty()) throw UsageError("no output", "give -o a name");
  validate_export(options.output, options.exporting,
                  {options.store, options.report, options.inputs.front()});
  if (!options.report.empty()) {
    validate_writable(options.report);
    if (fs::weakly_canonical(fs::absolute(options.report)) ==
        fs::weakly_canonical(fs::absolute(options.output))) {
      throw UsageError("--report names the same file as -o", "give it another name");
    }
  }
  if (!reads_store(options)) return;
  if (!options.reading.columns.empty() || !options.reading.classes.empty()) {
    throw UsageError("--columns and --classes apply when files are read, not to a store",
                     "give them to `ashlar ingest`");
  }
  std::error_code ignored;
  if (options.inputs.size() > 1 ||
      (!options.store.empty() && !fs::equivalent(options.store, options.inputs[0], ignored))) {
    throw UsageError("a store as input cannot be combined with other inputs or another --store",
                     "name the store alone, or name all the scans");
  }
}

std::string implied_method(const ReconstructOptions& options) {
  if (options.method != "auto") return options.method;
  if (options.holes.size || !options.holes.kept.empty()) return "sheet";
  if (!options.constraints.empty()) return "field";
  return options.carving.given() ? "carve" : "";
}

bool reads_store(const ReconstructOptions& options) {
  return std::any_of(options.inputs.begin(), options.inputs.end(), Store::is_store);
}

fs::path store_path(const ReconstructOptions& options) {
  if (options.each) return options.output / collection_store_name;
  if (reads_store(options)) return options.inputs.front();
  return options.store.empty() ? fs::path(options.output) += ".ashlar" : options.store;
}

}  // namespace ashlar
