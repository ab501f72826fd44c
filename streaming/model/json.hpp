#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>

#include "src/geometry/vec3.hpp"
#include "src/mesh/measure/distance_stats.hpp"
#include "src/methods/field/weak_region.hpp"

namespace ashlar {

using Json = nlohmann::ordered_json;

/// For people and other programs to read: bytes that are not UTF-8 are replaced.
inline std::string to_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace);
}

inline void to_json(Json& json, const Vec3d& v) { json = {v.x, v.y, v.z}; }
inline void from_json(const Json& json, Vec3d& v) { v = {json.at(0), json.at(1), json.at(2)}; }

/// JSON has no infinities, so an empty box is null.
inline void to_json(Json& json, const Bounds& box) {
  json = box.empty() ? Json() : Json::array({box.low, box.high});
}
inline void from_json(const Json& json, Bounds& box) {
  box = json.is_null() ? Bounds{} : Bounds{json.at(0), json.at(1)};
}

inline void to_json(Json& json, const DistanceStats& d) {
  json = {{"samples", d.samples}, {"mean", d.mean}, {"rms", d.rms}, {"median", d.median},
          {"p95", d.p95},         {"p99", d.p99},   {"max", d.max}};
}

inline void to_json(Json& json, const WeakRegion& region) {
  json = {{"position", region.position},
          {"radius", region.radius},
          {"value", region.value},
          {"weakness", region.weakness},
          {"critical_line",
           {region.position - region.line * region.radius,
            region.position + region.line * region.radius}},
          {"tablet", {{"origin", region.position}, {"normal", region.line}}}};
}

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// A path that must come back exactly: text if it is UTF-8, else an array of its bytes.
inline Json path_to_json(const std::filesystem::path& path) {
  const std::string& bytes = path.native();
  if (Json::parse(to_text(bytes)) == bytes) return bytes;
  return std::vector<std::uint8_t>(bytes.begin(), bytes.end());
}

inline std::filesystem::path path_from_json(const Json& json) {
  if (json.is_string()) return json.get<std::string>();
  const auto bytes = json.get<std::vector<std::uint8_t>>();
  return std::string(bytes.begin(), bytes.end());
}

}  // namespace ashlar
