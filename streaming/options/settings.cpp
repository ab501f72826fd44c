#include "streaming/options/settings.hpp"

#include "streaming/options/option_table.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// A collection knows its finished sets by a hash of the settings' text. So these keys are always
/// written, in this order, and any other only if it is given: a new option then redoes no set. The
/// list never grows.
constexpr const char* constant_keys[] = {
    "method",    "voxel",     "depth",       "brick",     "columns",  "classes",
    "skip_bad",  "hole_size", "kept_holes",  "missing",   "masks",    "bounds",
    "tolerance", "tiles",     "tile_faces",  "tile_size", "simplify", "trim",
    "bare",      "preview",   "constraints", "votes",     "order"};

std::string key_of(const Option& option) {
  return option.setting.empty() ? option.identifier() : std::string(option.setting);
}

template <class T>
Json encode(const T& value) {
  return value;
}
/// Absolute, since workers start in other folders.
Json encode(const fs::path& path) { return path_to_json(path.empty() ? path : fs::absolute(path)); }
Json encode(const Bounds& bounds) { return {bounds.low, bounds.high}; }
template <class T>
Json encode(const std::optional<T>& value) {
  return value ? encode(*value) : Json();
}

template <class T>
void decode(const Json& json, T& value) {
  json.get_to(value);
}
void decode(const Json& json, fs::path& path) { path = path_from_json(json); }
void decode(const Json& json, Bounds& bounds) { bounds = {json.at(0), json.at(1)}; }
template <class T>
void decode(const Json& json, std::optional<T>& value) {
  if (!json.is_null()) decode(json, value.emplace());
}

}  // namespace

Json settings_to_json(const ReconstructOptions& options) {
  Json json;
  for (const char* key : constant_keys) json[key] = nullptr;
  for (const Option& option : all_options()) {
    const std::string key = key_of(option);
    if (option.shapes_mesh && (json.contains(key) || option.given_in(options)))
      json[key] =
          std::visit([](const auto& value) { return encode(value); }, option.value_in(options));
  }
  return json;
}

Json given_options(const ReconstructOptions& options) {
  Json json = Json::object();
  for (const Option& option : all_options()) {
    const bool output =
        option.name == "preview" || option.name == "sheet" || option.name == "deviations";
    if (option.shapes_mesh && option.given_in(options) && !output)
      json[option.identifier()] =
          std::visit([](const auto& value) { return encode(value); }, option.value_in(options));
  }
  return json;
}

void settings_from_json(const Json& json, ReconstructOptions& options) {
  for (const Option& option : all_options()) {
    const std::string key = key_of(option);
    if (option.shapes_mesh && json.contains(key))
      std::visit([&](auto* value) { decode(json[key], *value); }, option.field_in(options));
  }
}

}  // namespace ashlar
