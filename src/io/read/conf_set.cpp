#include "src/io/read/conf_set.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view fix_line = "write it as `bmesh FILE tx ty tz qx qy qz qw`";

/// `camera` sets a viewer's viewpoint, and `mesh` names an aid to registration that is not a scan.
bool is_ignored(std::string_view keyword) { return keyword == "camera" || keyword == "mesh"; }

fs::path find_scan(const InputStream& input, std::string_view name) {
  const fs::path named = input.path().parent_path() / name;
  for (const char* suffix : {"", ".gz", ".ply", ".ply.gz"}) {
    fs::path candidate = named.string() + suffix;
    std::error_code error;
    if (fs::is_regular_file(candidate, error)) return candidate;
  }
  input.fail_at_line(fmt::format("the scan {} is missing", named.string()),
                     "put it there, plain or gzipped, or remove the line");
}

Pose parse_pose(const InputStream& input, std::span<const std::string_view> fields) {
  std::array<double, 7> values{};
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = require_number(input, fields[i]);
    if (!std::isfinite(values[i])) input.fail_at_line("the pose is not finite", fix_line);
  }
  const auto [tx, ty, tz, x, y, z, w] = values;
  const double length_squared = x * x + y * y + z * z + w * w;
  if (!std::isnormal(length_squared)) {
    input.fail_at_line("the quaternion is not a rotation", fix_line);
  }
  // These files mean the transpose of the usual matrix, which is the conjugate's.
  return Pose::from_quaternion(w, {-x, -y, -z}, {tx, ty, tz});
}

}  // namespace

std::vector<ScanSource> read_conf_set(const fs::path& path) {
  InputStream input(path, Content::text);
  std::vector<ScanSource> scans;
  for (Fields fields; read_fields(input, fields);) {
    if (is_ignored(fields[0])) continue;
    if (fields[0] != "bmesh") {
      input.fail_at_line(fmt::format("unknown keyword {}", excerpt(fields[0])), fix_line);
    }
    if (fields.size() < 9) input.fail_at_line("the line lacks part of its pose", fix_line);
    const std::size_t pose_field = fields.size() - 7;
    const Pose pose = parse_pose(input, std::span(fields).subspan(pose_field));
    const std::string_view name(fields[1].begin(), fields[pose_field - 1].end());
    scans.push_back({find_scan(input, name), pose, Vec3d{0, 0, 1}});
  }
  if (scans.empty()) {
    input.fail_at_line("the set names no scans",
                       "add a line `bmesh FILE tx ty tz qx qy qz qw` for each");
  }
  return scans;
}

bool looks_like_conf_set(const fs::path& path) {
  std::error_code error;
  if (fs::file_size(path, error) == 0) return false;
  InputStream input(path, Content::text);
  Fields fields;
  return read_fields(input, fields) && (fields[0] == "bmesh" || is_ignored(fields[0]));
}

}  // namespace ashlar
