#include "streaming/model/scan_set.hpp"

#include <sys/stat.h>

#include "src/base/error.hpp"
#include "src/io/read/expand_inputs.hpp"

namespace ashlar {
namespace {

/// All zero for a file that is not there.
FileStamp stamp_of(const std::filesystem::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return {};
  const auto nanoseconds = [](timespec time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; };
  return {std::uint64_t(status.st_size), nanoseconds(status.st_mtim), nanoseconds(status.st_ctim)};
}

}  // namespace

bool ScanFile::unchanged() const { return stamp_of(source.path) == stamp; }

void ScanFile::require_unchanged() const {
  if (unchanged()) return;
  throw InputError(source.path, "the file has changed or gone since this job began",
                   "once it is complete, run the command again");
}

ScanSet find_scans(std::span<const std::filesystem::path> inputs, const ReadOptions& options,
                   std::vector<std::string>* skipped) {
  const auto on_bad = [&](const std::filesystem::path&, const InputError& error) {
    if (skipped == nullptr) throw InputError(error);
    skipped->emplace_back(error.what());
  };
  ScanSet scans;
  for (ScanSource& source : expand_inputs(inputs, on_bad)) {
    source.options = options;
    source.path = std::filesystem::absolute(source.path);
    scans.push_back({source, stamp_of(source.path)});
  }
  if (scans.empty() && skipped != nullptr && !skipped->empty())
    throw Error(ExitStatus::bad_input, skipped->front());
  if (scans.empty()) throw InputError("the input names no scans", "name files, folders or a store");
  return scans;
}

void refuse_overwriting(const ScanSet& scans, const std::filesystem::path& output) {
  std::error_code ignored;
  for (const ScanFile& file : scans) {
    if (!std::filesystem::equivalent(file.source.path, output, ignored)) continue;
    throw UsageError(output.string() + ": the output would replace an input",
                     "write it to another name, outside the input folders");
  }
}

Fingerprint fingerprint_of(const ScanSet& scans) {
  Fingerprint all;
  const auto add = [&](Vec3d v) { all.add(Fingerprint::of(v.x, v.y, v.z)); };
  for (const auto& [source, stamp] : scans) {
    // The folder is left out, so that it may be renamed, or mounted elsewhere on another node.
    all.add(Fingerprint::of(source.path.filename().native(), stamp.size, stamp.modified_ns,
                            stamp.changed_ns));
    const Pose pose = source.pose.value_or(Pose{});
    for (const Vec3d row : pose.rotation_rows) add(row);
    add(pose.translation);
    add(source.sight.value_or(Vec3d{}));
    if (source.station) add(*source.station);
    if (source.camera) {
      const auto [fx, fy, cx, cy] = source.camera->intrinsics;
      all.add(Fingerprint::of(fx, fy, cx, cy, source.camera->steps_per_unit,
                              source.camera->highest_is_invalid));
    }
    if (!source.options.columns.empty()) all.add(source.options.columns);
    for (const std::uint8_t kept : source.options.classes) all.add(kept);
  }
  return all;
}

}  // namespace ashlar
