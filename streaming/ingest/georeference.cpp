#include "streaming/ingest/georeference.hpp"

#include <fmt/core.h>

#include <set>

#include "src/base/error.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/read/table/trajectory_file.hpp"

namespace ashlar {

std::string common_crs(const ScanSet& scans) {
  std::string common;
  const ScanFile* first = nullptr;
  std::set<std::string> compared{""};
  for (const ScanFile& file : scans) {
    std::string crs;
    try {
      crs = read_crs(file.source);
    } catch (const InputError&) {
      // Reading the file will say what is wrong with it, or skip it.
    }
    if (!compared.insert(crs).second) continue;
    if (first == nullptr) {
      first = &file;
      common = crs;
    } else if (!same_crs(common, crs)) {
      throw InputError(file.source.path,
                       fmt::format("its coordinate system, {}, differs from that of {}, {}",
                                   describe_crs(crs).name, first->source.path.string(),
                                   describe_crs(common).name),
                       "reproject the files to one system, for example with `pdal translate`, or "
                       "mesh them apart");
    }
  }
  return common;
}

void refer_trajectory(ScanSet& scans) {
  const std::filesystem::path& path = scans.front().source.options.trajectory;
  if (path.empty()) return;
  const PathFrame frame = read_path_frame(path);
  if (!frame.degrees && !frame.ellipsoidal) return;
  const std::string crs = common_crs(scans);
  if (crs.empty() || !map_from_degrees(crs)) return;
  for (ScanFile& file : scans) file.source.options.trajectory_crs = crs;
}

void require_lengths(const std::string& crs, const std::filesystem::path& where) {
  if (crs.empty()) return;
  if (const CrsInfo info = describe_crs(crs); info.degrees) {
    throw InputError(
        where,
        fmt::format("x and y are in degrees ({}), so the axes do not share a unit", info.name),
        "reproject it to a system in metres, such as UTM, for example with `pdal translate`");
  }
}

}  // namespace ashlar
