#include "streaming/run/settings.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

template <class Options, class Visit>
void for_each_setting(Options& options, Visit visit) {
  visit("method", options.method);
  visit("voxel", options.voxel);
  visit("depth", options.depth);
  visit("brick", options.brick);
  visit("columns", options.reading.columns);
  visit("classes", options.reading.classes);
  visit("skip_bad", options.skip_bad);
  visit("hole_size", options.holes.size);
  visit("kept_holes", options.holes.kept);
  visit("missing", options.carving.missing);
  visit("masks", options.carving.masks);
  visit("bounds", options.exporting.bounds);
  visit("tolerance", options.tolerance);
  visit("tiles", options.exporting.tiles);
  visit("tile_faces", options.exporting.tile_faces);
  visit("tile_size", options.exporting.tile_size);
  visit("simplify", options.exporting.simplify);
  visit("trim", options.exporting.trim);
  visit("bare", options.exporting.bare);
  visit("preview", options.exporting.preview);
  visit("constraints", options.constraints);
  visit("votes", options.carving.votes);
  visit("order", options.carving.order);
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
  for_each_setting(options,
                   [&](const char* name, const auto& value) { json[name] = encode(value); });
  return json;
}

void settings_from_json(const Json& json, ReconstructOptions& options) {
  for_each_setting(options, [&](const char* name, auto& value) {
    if (json.contains(name)) decode(json[name], value);
  });
}

}  // namespace ashlar
