#include "apps/cli/flags.hpp"

#include <set>

#include "streaming/options/option_table.hpp"

namespace ashlar::cli {
namespace {

/// Adds one flag, in the way that suits the type of its field.
struct FlagAdder {
  CLI::App& app;
  std::string flag;
  std::string help;
  std::string numbers;

  template <class T>
  CLI::Option* operator()(T* value) const {
    CLI::Option* option = app.add_option(flag, *value, help);
    // Zero and the empty text stand for a choice that is left open, which the help describes.
    return *value == T{} ? option : option->capture_default_str();
  }

  CLI::Option* operator()(bool* value) const { return app.add_flag(flag, *value, help); }

  CLI::Option* operator()(std::filesystem::path* path) const {
    return &add_path(app, flag, *path, help);
  }

  CLI::Option* operator()(std::optional<std::uint64_t>* count) const {
    return app.add_option(flag, *count, help)->check(CLI::PositiveNumber);
  }

  CLI::Option* operator()(std::uint64_t* size) const {
    const auto set = [size, name = flag](const std::string& text) {
      const std::optional<std::uint64_t> bytes = parse_bytes(text);
      if (!bytes) throw CLI::ValidationError(name, "give a size such as 512M or 2G");
      *size = *bytes;
    };
    return app.add_option_function<std::string>(flag, set, help)->type_name("SIZE");
  }

  CLI::Option* operator()(std::optional<Bounds>* box) const {
    const auto set = [box](const std::array<double, 6>& v) {
      *box = Bounds{{v[0], v[1], v[2]}, {v[3], v[4], v[5]}};
    };
    return app.add_option_function<std::array<double, 6>>(flag, set, help)
        ->type_name("X Y Z X Y Z");
  }

  CLI::Option* operator()(std::vector<Vec3d>* points) const {
    const auto set = [points](const std::vector<std::array<double, 3>>& given) {
      points->clear();
      for (const auto& [x, y, z] : given) points->push_back({x, y, z});
    };
    return app.add_option_function<std::vector<std::array<double, 3>>>(flag, set, help)
        ->type_name("X Y Z")
        ->allow_extra_args(false);
  }

  CLI::Option* operator()(std::vector<double>* values) const {
    CLI::Option* option = app.add_option(flag, *values, help)->allow_extra_args(false);
    if (numbers.empty()) return option->delimiter(',');
    return option->type_size(int(std::ranges::count(numbers, ' ')) + 1)
        ->expected(1)
        ->type_name(numbers);
  }

  CLI::Option* operator()(std::vector<std::uint8_t>* values) const {
    const auto set = [values](const std::vector<int>& given) {
      const std::set<int> sorted(given.begin(), given.end());
      values->assign(sorted.begin(), sorted.end());
    };
    return app.add_option_function<std::vector<int>>(flag, set, help)
        ->delimiter(',')
        ->allow_extra_args(false)
        ->check(CLI::Range(0, 255));
  }
};

}  // namespace

void add_flags(CLI::App& app, OptionUse command, ReconstructOptions& options) {
  for (const Option& option : all_options()) {
    if ((option.commands & command) == 0) continue;
    CLI::Option* flag =
        std::visit(FlagAdder{app, option.flag(), option.help, std::string(option.numbers)},
                   option.field_in(options));
    if (option.range) flag->check(CLI::Range(option.range->first, option.range->second));
  }
}

CLI::Option& add_path(CLI::App& app, const std::string& name, std::filesystem::path& path,
                      const std::string& help) {
  const auto set = [&path](const std::string& text) { path = text; };
  return *app.add_option_function<std::string>(name, set, help)->type_name("PATH");
}

}  // namespace ashlar::cli
