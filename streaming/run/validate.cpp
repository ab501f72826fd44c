#include "streaming/run/validate.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/store.hpp"
#include "streaming/export/export.hpp"
#include "streaming/run/option_table.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

void check_method_takes(const Option& option, const std::string& method) {
  if (option.methods.empty() || std::ranges::count(option.methods, method) > 0) return;
  const std::string remedy = "give --method " + list_alternatives(option.methods);
  if (method.empty()) throw UsageError(option.flag() + " is not for every method", remedy);
  if (option.refusal) throw option.refusal(method);
  throw UsageError(fmt::format("{} takes no {}", method, option.flag()), remedy);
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
  const std::string method = implied_method(options);
  for (const Option& option : all_options()) {
    if ((option.commands & command) == 0 || !option.given_in(options)) continue;
    if (command == for_reconstruct) check_method_takes(option, method);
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
  if (!options.timings.empty()) validate_writable(options.timings);
  if (!options.report.empty()) {
    validate_writable(options.report);
    if (fs::weakly_canonical(fs::absolute(options.report)) ==
        fs::weakly_canonical(fs::absolute(options.output))) {
      throw UsageError("--report names the same file as -o", "give it another name");
    }
  }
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
