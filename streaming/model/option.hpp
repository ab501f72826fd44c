// The declaration of an option. Its flag, config key, help, completion, name in the library, check
// and key in a store's settings all follow from it. See docs/developers/architecture.md.
#pragma once

#include <functional>
#include <string_view>
#include <utility>

#include "include/ashlar/ashlar.hpp"
#include "src/base/error.hpp"
#include "streaming/model/options.hpp"

namespace ashlar {

/// The commands that take declared options, as bits. `submit` takes those of `reconstruct`.
enum OptionUse : unsigned {
  for_reconstruct = 1,
  for_ingest = 2,
  for_export = 4,
  for_info = 8,
  for_check = 16,
  for_work = 32,
  for_view = 64,
  for_section = 128,
  for_raster = 256,
  for_volume = 512
};

struct Option {
  std::string_view name;  ///< The flag, without its dashes.
  std::string help;
  /// Its member of `ReconstructOptions`, which gives its type and default. An `MethodOption` has
  /// none.
  std::function<OptionField(ReconstructOptions&)> field = {};
  /// Its member of the library's `Options`, if it has one besides its name in `Options::named`.
  std::function<OptionValue(const Options&)> library = {};
  unsigned commands = for_reconstruct;
  /// Whether it can change the output, and so belongs to the settings.
  bool shapes_mesh = true;
  std::string_view setting = {};  ///< Its key there, if not the name with `_` for `-`.

  /// The words that it takes. Any other is refused, unless there is a `check` to decide.
  std::vector<std::string_view> choices = {};
  /// The least and the greatest integer that is accepted when it is read from text.
  std::optional<std::pair<int, int>> range = {};
  /// For a fixed number of numbers, their names, as `X Y Z`.
  std::string_view numbers = {};
  /// Called before any work, unless the value is the default. \throws UsageError
  std::function<void(const ReconstructOptions&)> check = {};

  /// The methods that take it. If empty, the one that lists it as its own, or else all.
  std::vector<std::string_view> methods = {};
  std::string_view implies = {};  ///< The method that giving it selects, in place of `auto`.
  /// What any other method says, if not "METHOD takes no --NAME".
  std::function<UsageError(std::string_view method)> refusal = {};

  OptionValue method_default = {};  ///< Set by `MethodOption`.

  [[nodiscard]] std::string flag() const { return "--" + std::string(name); }
  /// The name with `_` for `-`.
  [[nodiscard]] std::string identifier() const;

  /// Stays valid for as long as `options` does.
  [[nodiscard]] OptionField field_in(ReconstructOptions& options) const;
  [[nodiscard]] OptionValue value_in(const ReconstructOptions& options) const;
  /// Whether its value differs from the default.
  [[nodiscard]] bool given_in(const ReconstructOptions& options) const;
};

/// An option that only one method reads, and that so needs no member of `ReconstructOptions`.
template <class T>
class MethodOption : public Option {
 public:
  MethodOption(T by_default, Option declaration) : Option(std::move(declaration)) {
    method_default.emplace<T>(std::move(by_default));
  }

  [[nodiscard]] const T& operator()(const ReconstructOptions& options) const {
    const auto found = options.of_methods.find(name);
    return std::get<T>(found == options.of_methods.end() ? method_default : found->second);
  }

  void set(ReconstructOptions& options, T value) const {
    *std::get<T*>(field_in(options)) = std::move(value);
  }
};

/// "a, b or c"
[[nodiscard]] std::string list_alternatives(const std::vector<std::string_view>& words);

}  // namespace ashlar
