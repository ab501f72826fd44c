#include "streaming/options/validate.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "storage/store.hpp"
#include "streaming/export/export.hpp"
#include "streaming/options/option_table.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// The methods among which the data decides.
constexpr std::array<std::string_view, 2> automatic_methods{"crust", "sheet"};

bool takes(const Option& option, std::string_view method) {
  return option.methods.empty() || std::ranges::count(option.methods, method) > 0;
}

/// Another option that was given, and that would be refused in turn if the method were changed to
/// suit `option`.
const Option* find_rival(const Option& option, const std::string& method,
                         const ReconstructOptions& options) {
  for (const Option& other : all_options()) {
    if (&other == &option || !other.given_in(options)) continue;
    const auto suits_other = [&](std::string_view name) { return takes(other, name); };
    if (other.implies == method || std::ranges::none_of(option.methods, suits_other)) return &other;
  }
  return nullptr;
}

void check_method_takes(const Option& option, const ReconstructOptions& options) {
  const std::string method = implied_method(options);
  const auto suits = [&](std::string_view name) { return takes(option, name); };
  if (method.empty() ? std::ranges::all_of(automatic_methods, suits) : suits(method)) return;
  const std::string remedy = "give --method " + list_alternatives(option.methods);
  if (method.empty()) throw UsageError(option.flag() + " is not for every method", remedy);
  if (const Option* rival = find_rival(option, method, options)) {
    throw UsageError(fmt::format("{} and {} do not go together", option.flag(), rival->flag()),
                     "leave out one of the two");
  }
  if (option.refusal) throw option.refusal(method);
  throw UsageError(fmt::format("{} takes no {}", method, option.flag()), remedy);
}

/// The folder is made when the run begins, with any that are missing above it.
void validate_output_folder(const fs::path& output) {
  fs::path folder = fs::absolute(output);
  std::error_code ignored;
  while (!fs::exists(folder, ignored) && folder.has_relative_path()) folder = folder.parent_path();
  if (!fs::is_directory(folder, ignored)) {
    throw UsageError(folder.string() + ": this is a file, and --each writes a folder",
                     "give -o another name");
  }
  if (::access(folder.c_str(), W_OK | X_OK) != 0) throw IoError(output, "write", errno);
}

void check_choice(const Option& option, const ReconstructOptions& options) {
  const OptionValue value = option.value_in(options);
  const std::string* word = std::get_if<std::string>(&value);
  if (word == nullptr || option.choices.empty() || std::ranges::count(option.choices, *word) > 0)
    return;
  throw UsageError(fmt::format("there is no {} {}", option.flag(), *word),
                   "give " + list_alternatives(option.choices));
}

}  // namespace

void check_options(const ReconstructOptions& options, unsigned command) {
  for (const Option& option : all_options()) {
    if ((option.commands & command) == 0 || !option.given_in(options)) continue;
    if (command == for_reconstruct) check_method_takes(option, options);
    if (option.check) {
      option.check(options);
    } else {
      check_choice(option, options);
    }
  }
}

void validate(const ReconstructOptions& options) {
  if (options.inputs.empty()) throw UsageError("no input", "name files, folders or a store");
  check_options(options, for_reconstruct);
  (void)resolve(options.resources);
  if (options.output.empty()) throw UsageError("no output", "give -o a name");
  if (options.each) {
    if (!options.format.empty() && !options.exporting.tiles.empty())
      throw UsageError("--format and --tiles both say how the meshes are written",
                       "give one of them");
    // The pictures go into the folder, which may not be there yet.
    ExportOptions exporting = options.exporting;
    validate_preview_name(std::exchange(exporting.preview, {}));
    validate_export({}, exporting, {});
    validate_content(options.format.empty() ? "" : "mesh." + options.format, exporting);
    validate_output_folder(options.output);
    if (options.report.empty()) return;
    throw UsageError("--each writes a report beside each mesh", "leave out --report");
  }
  if (!options.format.empty())
    throw UsageError("--format is for --each", "the name after -o gives the format of one mesh");
  validate_export(options.output, options.exporting,
                  {options.store, options.report, options.inputs.front()});
  if (!options.timings.empty()) validate_writable(options.timings);
  if (!options.report.empty()) {
    validate_writable(options.report);
    if (fs::weakly_canonical(fs::absolute(options.report)) ==
        fs::weakly_canonical(fs::absolute(options.output))) {
      throw UsageError("--report names the same file as -o", "give it another name");
    }
  }
  validate_inputs(options);
}

void validate_inputs(const ReconstructOptions& options) {
  if (!reads_store(options)) return;
  if (!options.reading.columns.empty() || !options.reading.classes.empty() ||
      !options.reading.trajectory.empty()) {
    throw UsageError(
        "--columns, --trajectory and --classes apply when files are read, not to a store",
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
  for (const Option& option : all_options()) {
    if (!option.implies.empty() && option.given_in(options)) return std::string(option.implies);
  }
  return "";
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
