#include "src/io/read/depth/depth_folder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

constexpr double farthest_pose_seconds = 0.02;
constexpr std::string_view frame_suffix = ".depth.png";
constexpr std::string_view intrinsics_name = "camera-intrinsics.txt";
constexpr std::string_view fix_line = "correct the line";

bool is_file(const fs::path& path) {
  std::error_code error;
  return fs::is_regular_file(path, error);
}

bool is_frame(const fs::path& path) {
  const std::string name = path.filename();
  return name.ends_with(frame_suffix) && !name.starts_with('.');
}

bool is_tum(const fs::path& folder) {
  return is_file(folder / "depth.txt") &&
         (is_file(folder / "groundtruth.txt") || is_file(folder / "rgb.txt"));
}

double finite_number(const InputStream& input, std::string_view field) {
  const double value = require_number(input, field);
  if (!std::isfinite(value)) input.fail_at_line("a value is not finite", fix_line);
  return value;
}

std::vector<double> read_matrix(const fs::path& path, std::size_t side) {
  InputStream input(path, Content::text);
  std::vector<double> values;
  for (Fields fields; values.size() <= side * side && read_fields(input, fields);) {
    for (const std::string_view field : fields) values.push_back(finite_number(input, field));
  }
  if (values.size() != side * side) {
    input.fail_at_line(fmt::format("expected a {0} x {0} matrix", side), "write it row by row");
  }
  return values;
}

Intrinsics read_intrinsics(const fs::path& path) {
  const std::vector<double> k = read_matrix(path, 3);
  if (k[0] == 0 || k[4] == 0 || k[6] != 0 || k[7] != 0) {
    throw InputError(path, "this is no camera matrix", "write the rows fx 0 cx, 0 fy cy and 0 0 1");
  }
  return {k[0], k[4], k[2], k[5]};
}

struct TimedPose {
  double time;
  Pose pose;
};

std::vector<TimedPose> read_trajectory(const fs::path& path) {
  InputStream input(path, Content::text);
  constexpr std::size_t most_poses = 250'000;
  std::vector<TimedPose> poses;
  for (Fields fields; read_fields(input, fields);) {
    if (fields.size() != 8) input.fail_at_line("expected `time tx ty tz qx qy qz qw`", fix_line);
    std::array<double, 8> values{};
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = finite_number(input, fields[i]);
    const auto [time, tx, ty, tz, x, y, z, w] = values;
    const double length_squared = x * x + y * y + z * z + w * w;
    if (!std::isnormal(length_squared)) input.fail_at_line("the quaternion is zero", fix_line);
    if (poses.size() == most_poses)
      input.fail_at_line("there are more than 250,000 poses", "keep those near the frames' times");
    poses.push_back({time, Pose::from_quaternion(w, {x, y, z}, {tx, ty, tz})});
  }
  std::ranges::stable_sort(poses, {}, &TimedPose::time);
  return poses;
}

std::optional<Pose> pose_at(const std::vector<TimedPose>& poses, double time) {
  auto nearest = std::ranges::lower_bound(poses, time, {}, &TimedPose::time);
  if (nearest != poses.begin() &&
      (nearest == poses.end() || time - nearest[-1].time <= nearest->time - time)) {
    --nearest;
  }
  if (nearest == poses.end() || std::abs(nearest->time - time) > farthest_pose_seconds) return {};
  return nearest->pose;
}

std::vector<ScanSource> read_tum(const fs::path& folder) {
  DepthCamera camera{{525, 525, 319.5, 239.5}, 5000, false};
  if (is_file(folder / intrinsics_name))
    camera.intrinsics = read_intrinsics(folder / intrinsics_name);
  const std::vector<TimedPose> poses = read_trajectory(folder / "groundtruth.txt");
  InputStream input(folder / "depth.txt", Content::text);
  std::vector<ScanSource> frames;
  for (Fields fields; read_fields(input, fields);) {
    if (fields.size() < 2) input.fail_at_line("expected `time FILE`", fix_line);
    const std::string_view name(fields[1].begin(), fields.back().end());
    if (const std::optional<Pose> pose = pose_at(poses, finite_number(input, fields[0]))) {
      frames.push_back({.path = folder / name, .pose = pose, .camera = camera});
    }
  }
  if (frames.empty()) {
    throw InputError(input.path(), "no frame has a pose within 20 ms",
                     "check that groundtruth.txt belongs to these frames");
  }
  return frames;
}

std::vector<ScanSource> read_seven_scenes(const fs::path& folder) {
  fs::path intrinsics = folder / intrinsics_name;
  if (!is_file(intrinsics)) intrinsics = folder / ".." / intrinsics_name;
  if (!is_file(intrinsics)) {
    throw InputError(folder, "the depth images have no camera-intrinsics.txt",
                     "put the 3 x 3 camera matrix in this folder or its parent");
  }
  const DepthCamera camera{read_intrinsics(intrinsics), 1000, true};
  std::vector<ScanSource> frames;
  for (const fs::path& file : list_folder(folder)) {
    if (!is_frame(file)) continue;
    const fs::path pose_file = fs::path(file).replace_extension().replace_extension(".pose.txt");
    const std::vector<double> m = read_matrix(pose_file, 4);
    if (m[12] != 0 || m[13] != 0 || m[14] != 0) {
      throw InputError(pose_file, "the last row is not 0 0 0 1", "write the matrix row by row");
    }
    const Pose pose{{{{m[0], m[1], m[2]}, {m[4], m[5], m[6]}, {m[8], m[9], m[10]}}},
                    {m[3], m[7], m[11]}};
    frames.push_back({.path = file, .pose = pose, .camera = camera});
  }
  return frames;
}

}  // namespace

bool is_depth_folder(const fs::path& folder) {
  return is_tum(folder) || std::ranges::any_of(list_folder(folder), is_frame);
}

bool is_depth_side_file(const fs::path& file) {
  const std::string name = file.filename();
  if (name == intrinsics_name || name.ends_with(".pose.txt")) return true;
  return name.ends_with(".txt") && is_tum(file.parent_path());
}

std::vector<ScanSource> read_depth_folder(const fs::path& folder) {
  return is_tum(folder) ? read_tum(folder) : read_seven_scenes(folder);
}

}  // namespace ashlar
