#include "src/io/read/scan_reader.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/scan_format.hpp"
#include "src/io/read/stream/input_stream.hpp"
#include "src/io/read/table/trajectory_file.hpp"

namespace ashlar {
namespace {

/// Takes a decoder's points into the world, and keeps the promises of PointBatch.
class WorldReader final : public ScanReader {
 public:
  WorldReader(const ScanSource& source, std::unique_ptr<PointDecoder> decoder)
      : decoder_(std::move(decoder)), pose_(source.pose) {
    // What the scan set says comes before what the file says.
    const bool told = source.sight || source.station;
    if (const std::optional<Vec3d> sight = told ? source.sight : decoder_->sight())
      sight_ = direction_in_world(*sight);
    station_ = told ? source.station : decoder_->station();
    if (station_ && pose_) station_ = pose_->place(*station_);
    if (!source.options.trajectory.empty())
      trajectory_ = read_trajectory(source.options.trajectory, source.options.trajectory_crs);
    field_count_ = source.options.fields.size();
    if (field_count_ == 0 && !trajectory_) return;
    const PointFields own = told_apart(decoder_->fields());
    CarriedFields carried;
    for (const PointField& field : source.options.fields)
      carried.push_back(find_field(own, field.name));
    time_column_ = find_field(source.options.fields, time_field);
    if (trajectory_) carried.push_back(find_field(own, time_field));
    decoder_->carry(carried);
  }

  bool read(PointBatch& batch, std::size_t most) override {
    assert(most > 0);
    do {
      batch.clear();
      batch.fields.resize(field_count_ + (trajectory_ ? 1 : 0));
      decoder_->decode(batch, most);
      if (batch.size() == 0) return false;
      for (std::vector<double>& column : batch.fields) column.resize(batch.size(), no_value);
      if (pose_) {
        for (Vec3d& p : batch.positions) p = pose_->place(p);
      }
      drop_non_finite(batch);
    } while (batch.size() == 0);
    for (Vec3f& normal : batch.normals) normal = direction_in_world(normal.as<double>());
    add_sights(batch);
    if (trajectory_) follow_trajectory(batch);
    if (time_column_) {
      const GpsClock clock = decoder_->clock();
      for (double& time : batch.fields[*time_column_]) time = clock.adjusted(time);
    }
    return true;
  }

  /// Each point that the trajectory places from now on is added to them.
  void note_sightings(std::vector<Sighting>& sightings) { sightings_ = &sightings; }

  [[nodiscard]] std::uint64_t non_finite() const override { return non_finite_; }

  [[nodiscard]] std::uint64_t filtered() const override { return decoder_->filtered(); }
  [[nodiscard]] std::string layout() const override { return decoder_->layout(); }
  [[nodiscard]] std::string remark() const override { return decoder_->remark(); }
  [[nodiscard]] TimeTally times() const override { return times_; }

  [[nodiscard]] std::vector<RangeMap> range_maps() const override {
    std::vector<RangeMap> maps = decoder_->range_maps();
    for (RangeMap& map : maps) map.pose = pose_.value_or(Pose{}).after(map.pose);
    if (maps.empty() && station_)
      maps.push_back(
          {0, Sensor::station, 0, 0, {pose_.value_or(Pose{}).rotation_rows, *station_}, {}});
    if (maps.empty() && sight_ && *sight_ != Vec3f{}) {
      const Vec3d z = sight_->as<double>();
      const Vec3d x = normalized(cross(Vec3d::unit(std::abs(z.y) < 0.6 ? 1 : 0), z));
      const Vec3d y = cross(z, x);
      maps.push_back({0,
                      Sensor::sweep,
                      0,
                      0,
                      {{{{x.x, y.x, z.x}, {x.y, y.y, z.y}, {x.z, y.z, z.z}}}, {}},
                      {}});
    }
    return maps;
  }

 private:
  void add_sights(PointBatch& batch) const {
    if (station_) {
      batch.sights.resize(batch.size());
      for (std::size_t i = 0; i < batch.size(); ++i)
        batch.sights[i] = normalized(*station_ - batch.positions[i]).as<float>();
    } else if (sight_) {
      batch.sights.assign(batch.size(), *sight_);
    } else {
      for (Vec3f& sight : batch.sights) sight = direction_in_world(sight.as<double>());
    }
  }

  /// The times are the last of the fields, and go no further.
  void follow_trajectory(PointBatch& batch) {
    batch.sights.resize(batch.size());
    batch.stamps.resize(batch.size());
    const GpsClock clock = decoder_->clock();
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const double time = batch.fields.back()[i];
      if (!std::isfinite(time)) continue;
      const Vec3d point = batch.positions[i];
      const std::optional<Trajectory::Fix> scanner = trajectory_->scanner_of(point, time, clock);
      const double adjusted = clock.adjusted(time);
      times_.add({adjusted, adjusted, scanner ? 1U : 0U});
      if (!scanner) continue;
      batch.sights[i] = normalized(scanner->position - point).as<float>();
      batch.stamps[i] = {float(std::min(norm(scanner->position - point), 1e30)),
                         float(std::clamp(scanner->time - trajectory_->begin(), 0.0, 1e9))};
      if (sightings_ != nullptr) sightings_->push_back({point, scanner->position});
    }
    batch.fields.pop_back();
  }

  [[nodiscard]] Vec3f direction_in_world(Vec3d direction) const {
    return normalized(pose_ ? pose_->turn(direction) : direction).as<float>();
  }

  void drop_non_finite(PointBatch& batch) {
    if (std::ranges::all_of(batch.positions, [](const Vec3d& p) { return is_finite(p); })) return;
    const auto compact = [&](auto& attribute) {
      std::size_t kept = 0;
      for (std::size_t i = 0; i < attribute.size(); ++i) {
        if (is_finite(batch.positions[i])) attribute[kept++] = attribute[i];
      }
      attribute.resize(kept);
    };
    compact(batch.normals);
    compact(batch.sights);
    compact(batch.colours);
    compact(batch.intensities);
    compact(batch.cells);
    std::ranges::for_each(batch.fields, compact);
    non_finite_ += std::erase_if(batch.positions, [](const Vec3d& p) { return !is_finite(p); });
  }

  std::unique_ptr<PointDecoder> decoder_;
  std::optional<Pose> pose_;
  std::optional<Vec3f> sight_;
  std::optional<Vec3d> station_;
  std::shared_ptr<const Trajectory> trajectory_;
  std::size_t field_count_ = 0;
  std::optional<std::size_t> time_column_;
  std::vector<Sighting>* sightings_ = nullptr;
  TimeTally times_;
  std::uint64_t non_finite_ = 0;
};

}  // namespace

std::size_t count_slices(const ScanSource& source) {
  return detect_format(source.path).count_slices(source);
}

std::uint64_t estimate_points(const ScanSource& source) {
  return detect_format(source.path).estimate_points(source);
}

std::string read_crs(const ScanSource& source) {
  const ScanFormat& format = detect_format(source.path);
  return format.read_crs != nullptr ? format.read_crs(source) : "";
}

PointFields list_fields(const ScanSource& source) {
  PointFields fields = told_apart(detect_format(source.path).open(source, {})->fields());
  std::erase_if(fields, [](const PointField& field) { return field.name.empty(); });
  return fields;
}

GpsClock::Kind read_clock(const ScanSource& source) {
  ScanSource whole = source;
  whole.options.unfiltered = whole.options.cursory = true;
  const std::unique_ptr<PointDecoder> decoder = detect_format(source.path).open(whole, {});
  decoder->carry({find_field(decoder->fields(), time_field)});
  PointBatch batch;
  batch.fields.resize(1);
  decoder->decode(batch, 1);
  return batch.fields[0].empty() ? GpsClock::Kind::unknown
                                 : decoder->clock().showing(batch.fields[0][0]).kind;
}

void sample_path(const ScanSource& source, std::size_t slice, std::size_t most,
                 PathSample& sample) {
  const ScanFormat& format = detect_format(source.path);
  WorldReader reader(source, format.open(source, {slice, format.count_slices(source)}));
  reader.note_sightings(sample.sightings);
  for (PointBatch batch; most > 0 && reader.read(batch, most); most -= batch.size()) {
    for (const Vec3d p : batch.positions) sample.bounds.add(p);
  }
}

std::size_t decompressor_memory(const ScanSource& source) {
  return InputStream(source.path).memory();
}

std::string read_layout(const ScanSource& source) { return open_slice(source, 0)->layout(); }

std::unique_ptr<ScanReader> open_slice(const ScanSource& source, std::size_t slice) {
  const ScanFormat& format = detect_format(source.path);
  const std::size_t count = format.count_slices(source);
  assert(slice < count);
  return std::make_unique<WorldReader>(source, format.open(source, {slice, count}));
}

std::unique_ptr<ScanReader> open_scan(const ScanSource& source) {
  return std::make_unique<WorldReader>(source, detect_format(source.path).open(source, {}));
}

}  // namespace ashlar
