#include "streaming/align/pose_file.hpp"

#include "src/base/file.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

void require_one_pose_each(const ScanSet& scans, const Viewpoints& viewpoints) {
  if (!viewpoints.has_trajectory() && viewpoints.fixed().size() == scans.size()) return;
  throw UsageError(viewpoints.has_trajectory()
                       ? "a manifest cannot hold the poses of a trajectory's stretches"
                       : "a manifest has one pose for each file, and a file here has several scans",
                   "leave out --poses, and read the poses under \"alignment\" in the --report");
}

void write_poses(const std::filesystem::path& file, const ScanSet& scans,
                 const Alignment& alignment) {
  const std::filesystem::path folder = std::filesystem::absolute(file).parent_path();
  Json entries = Json::array();
  for (std::size_t i = 0; i < scans.size(); ++i) {
    const ScanSource& source = scans[i].source;
    Json entry{{"file", std::filesystem::proximate(source.path, folder).string()},
               {"pose", matrix_of(alignment.views.at(i).pose)}};
    if (source.station) entry["scanner"] = *source.station;
    if (source.camera) {
      const auto [fx, fy, cx, cy] = source.camera->intrinsics;
      entry["intrinsics"] = {fx, fy, cx, cy};
      entry["depth_scale"] = source.camera->steps_per_unit;
    }
    entries.push_back(entry);
  }
  write_text_file(file, to_text({{"scans", entries}}));
  remove_temporaries(file);
}

}  // namespace ashlar
