#include "streaming/model/scan_set.hpp"

#include "src/base/error.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/expand_inputs.hpp"

namespace ashlar {
namespace {

bool is_same(const std::filesystem::path& path, const FileStamp& stamp, std::uint64_t digest,
             const std::function<void()>& stop_point) {
  // A file may be touched again while it is compared.
  constexpr int most_tries = 8;
  for (int tries = 0; tries < most_tries; ++tries) {
    const FileStamp now = stamp_of(path);
    if (now == stamp) return true;
    if (digest == 0 || now.size != stamp.size) return false;
    if (const std::uint64_t found = digest_of(path, now, stop_point); found != 0)
      return found == digest;
  }
  return false;
}

/// Seconds. A float holds times within a few hours of their origin to a millisecond.
constexpr double time_origin_step = 1000;

double first_time(ScanSource source, const PointField& field) {
  source.options = {.columns = source.options.columns, .unfiltered = true, .fields = {field}};
  PointBatch batch;
  return open_scan(source)->read(batch, 1) && std::isfinite(batch.fields[0][0]) ? batch.fields[0][0]
                                                                                : 0;
}

}  // namespace

bool ScanFile::unchanged(const std::function<void()>& stop_point) const {
  return is_same(source.path, stamp, digest, stop_point) &&
         is_same(source.options.trajectory, trajectory_stamp, trajectory_digest, stop_point);
}

void ScanFile::require_unchanged(const std::function<void()>& stop_point) const {
  if (unchanged(stop_point)) return;
  throw InputError(
      is_same(source.path, stamp, digest, stop_point) ? source.options.trajectory : source.path,
      "the file has changed or gone since this job began",
      "once it is complete, run the command again");
}

Fingerprint ScanFile::current_stamps() const {
  return Fingerprint::of(stamp_of(source.path).fingerprint(),
                         stamp_of(source.options.trajectory).fingerprint());
}

ScanSet find_scans(std::span<const std::filesystem::path> inputs, const ReadOptions& options,
                   std::vector<std::string>* skipped) {
  const auto on_bad = [&](const std::filesystem::path&, const InputError& error) {
    if (skipped == nullptr) throw InputError(error);
    skipped->emplace_back(error.what());
  };
  ScanSet scans;
  for (ScanSource& source : expand_inputs(inputs, on_bad)) {
    std::error_code ignored;
    // It may lie in the folder of the scans, and is a table of numbers like them.
    if (!options.trajectory.empty() &&
        std::filesystem::equivalent(source.path, options.trajectory, ignored))
      continue;
    source.options = options;
    source.path = std::filesystem::absolute(source.path);
    if (!options.trajectory.empty())
      source.options.trajectory = std::filesystem::absolute(options.trajectory);
    scans.push_back({source, stamp_of(source.path), stamp_of(options.trajectory)});
  }
  if (scans.empty() && skipped != nullptr && !skipped->empty())
    throw Error(ExitStatus::bad_input, skipped->front());
  if (scans.empty()) throw InputError("the input names no scans", "name files, folders or a store");
  return scans;
}

void choose_scan_fields(ScanSet& scans, const std::string& list) {
  const bool timed = !scans.front().source.options.trajectory.empty();
  if (list.empty() && !timed) return;
  PointFields available;
  std::optional<InputError> failure;
  for (const ScanFile& file : scans) {
    try {
      for (PointField& field : list_fields(file.source)) {
        if (find_field(available, field.name)) continue;
        if (field.name.starts_with(time_field) && field.precise && !field.label)
          field.origin =
              std::floor(first_time(file.source, field) / time_origin_step) * time_origin_step;
        available.push_back(field);
      }
    } catch (const InputError& error) {
      // Reading the file will say what is wrong with it, or skip it.
      if (!failure) failure = error;
    }
  }
  if (available.empty() && failure) throw InputError(*failure);
  if (timed && !find_field(available, time_field))
    throw UsageError(
        "--trajectory needs the time of each point, and the scans have none",
        "export them with their GPS time, or name a table's column in --columns as gps_time");
  const PointFields chosen =
      list.empty() ? PointFields{}
                   : choose_fields(list, available, "the scans", "name some of those, or all");
  if (chosen.empty() && !timed) return;
  for (ScanFile& file : scans) {
    file.source.options.fields = chosen;
    file.source.options.revision = field_reading_revision;
  }
}

void refuse_overwriting(const ScanSet& scans, const std::filesystem::path& output) {
  std::error_code ignored;
  for (const ScanFile& file : scans) {
    if (!std::filesystem::equivalent(file.source.path, output, ignored) &&
        !std::filesystem::equivalent(file.source.options.trajectory, output, ignored))
      continue;
    throw UsageError(output.string() + ": the output would replace an input",
                     "write it to another name, outside the input folders");
  }
}

Fingerprint fingerprint_of(const ScanSet& scans) {
  Fingerprint all;
  const auto add = [&](Vec3d v) { all.add(Fingerprint::of(v.x, v.y, v.z)); };
  for (const auto& [source, stamp, trajectory, digest, trajectory_digest] : scans) {
    // The folder is left out, so that it may be renamed, or mounted elsewhere on another node.
    const std::string name = source.path.filename();
    all.add(digest != 0 ? Fingerprint::of(name, stamp.size, digest)
                        : Fingerprint::of(name, stamp.size, stamp.modified_ns, stamp.changed_ns));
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
    for (const PointField& field : source.options.fields)
      all.add(Fingerprint::of(field.name, field.label));
    if (!source.options.trajectory.empty())
      all.add(digest != 0 ? Fingerprint::of(trajectory_digest) : trajectory.fingerprint());
    if (!source.options.trajectory_crs.empty()) all.add(source.options.trajectory_crs);
    if (source.options.revision != 0) all.add(Fingerprint::of(source.options.revision));
  }
  return all;
}

Fingerprint fingerprint_by_stamps(ScanSet scans) {
  for (ScanFile& file : scans) file.digest = 0;
  return fingerprint_of(scans);
}

Fingerprint content_of(const ScanSet& scans, const std::function<void()>& stop_point) {
  Fingerprint all;
  for (const ScanFile& file : scans) {
    const bool known = file.digest != 0;
    all.add(known ? file.digest : digest_of(file.source.path, file.stamp, stop_point));
    if (const std::filesystem::path& path = file.source.options.trajectory; !path.empty())
      all.add(known ? file.trajectory_digest : digest_of(path, file.trajectory_stamp, stop_point));
  }
  return all;
}

}  // namespace ashlar
