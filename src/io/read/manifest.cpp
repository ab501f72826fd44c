#include "src/io/read/manifest.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "src/base/error.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

using Json = nlohmann::json;

constexpr std::string_view manifest_form =
    R"(write it as {"scans": [{"file": "a.ply", ...}, ...]})";

struct Entry {
  const std::filesystem::path& manifest;
  std::size_t number;

  [[noreturn]] void fail(std::string_view key, std::string_view cause) const {
    throw InputError(manifest, fmt::format("scan {}: {} {}", number, excerpt(key), cause),
                     "correct the manifest");
  }

  [[nodiscard]] std::vector<double> numbers(std::string_view key, const Json& value,
                                            std::size_t count) const {
    const auto is_number = [](const Json& item) { return item.is_number(); };
    if (!value.is_array() || value.size() != count ||
        !std::all_of(value.begin(), value.end(), is_number)) {
      fail(key, fmt::format("must be a list of {} numbers", count));
    }
    return value.get<std::vector<double>>();
  }

  void set(ScanSource& scan, DepthCamera& camera, const std::string& key, const Json& value) const {
    if (key == "file") {
      if (!value.is_string()) fail(key, "must be a file's name");
      scan.path = manifest.parent_path() / value.get<std::string>();
    } else if (key == "pose") {
      const std::vector<double> m = numbers(key, value, 16);
      if (m[12] != 0 || m[13] != 0 || m[14] != 0 || m[15] != 1) fail(key, "must end in 0, 0, 0, 1");
      scan.pose = Pose{{{{m[0], m[1], m[2]}, {m[4], m[5], m[6]}, {m[8], m[9], m[10]}}},
                       {m[3], m[7], m[11]}};
      const auto& rows = scan.pose->rotation_rows;
      if (!std::isnormal(dot(rows[0], cross(rows[1], rows[2])))) fail(key, "is singular");
    } else if (key == "scanner") {
      const std::vector<double> p = numbers(key, value, 3);
      scan.station = Vec3d{p[0], p[1], p[2]};
    } else if (key == "intrinsics") {
      const std::vector<double> k = numbers(key, value, 4);
      if (k[0] == 0 || k[1] == 0) fail(key, "has a focal length of 0");
      camera.intrinsics = {k[0], k[1], k[2], k[3]};
    } else if (key == "depth_scale") {
      if (!value.is_number() || value.get<double>() <= 0) fail(key, "must be a positive number");
      camera.steps_per_unit = value.get<double>();
    } else {
      fail(key, "is none of file, pose, scanner, intrinsics and depth_scale");
    }
  }

  [[nodiscard]] ScanSource read(const Json& json) const {
    if (!json.contains("file")) fail("file", "is missing");
    ScanSource scan;
    DepthCamera camera;
    for (const auto& item : json.items()) set(scan, camera, item.key(), item.value());
    if (json.contains("intrinsics")) scan.camera = camera;
    if (!scan.camera && json.contains("depth_scale")) fail("depth_scale", "needs \"intrinsics\"");
    return scan;
  }
};

Json parse(const std::filesystem::path& path) try {
  constexpr std::size_t most_bytes = 4 << 20;
  InputStream input(path, Content::text);
  std::string text;
  while (!input.peek(1).empty()) {
    text += input.peek(1);
    input.consume(text.size() - input.offset());
    if (text.size() > most_bytes) throw InputError(path, "the manifest exceeds 4 MiB", "split it");
  }
  // The limits keep the tree of a hostile file small.
  std::size_t events = 0;
  return Json::parse(text, [&](int depth, Json::parse_event_t, Json&) {
    if (depth > 8) throw InputError(path, "the manifest nests too deeply", manifest_form);
    if (++events > 250'000) throw InputError(path, "the manifest has too many values", "split it");
    return true;
  });
} catch (const Json::exception& error) {
  throw InputError(path, fmt::format("this is not JSON: {:.200}", error.what()), manifest_form);
}

}  // namespace

std::vector<ScanSource> read_manifest(const std::filesystem::path& path) {
  const Json json = parse(path);
  if (!json.contains("scans") || !json["scans"].is_array() || json["scans"].empty()) {
    throw InputError(path, "the manifest has no list \"scans\" with a scan in it", manifest_form);
  }
  for (const auto& item : json.items()) {
    if (item.key() != "scans")
      throw InputError(path, "unknown key " + excerpt(item.key()), manifest_form);
  }
  std::vector<ScanSource> scans;
  for (const Json& scan : json["scans"]) scans.push_back(Entry{path, scans.size() + 1}.read(scan));
  return scans;
}

}  // namespace ashlar
