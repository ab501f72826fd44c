#include "src/formats/scan_reader.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "src/formats/scan_format.hpp"

namespace ashlar {
namespace {

Vec3d rotate(const Pose& pose, Vec3d v) {
  return {dot(pose.rotation_rows[0], v), dot(pose.rotation_rows[1], v),
          dot(pose.rotation_rows[2], v)};
}

/// Takes a decoder's points into the world, and keeps the promises of PointBatch.
class WorldReader final : public ScanReader {
 public:
  WorldReader(const ScanSource& source, std::unique_ptr<PointDecoder> decoder)
      : decoder_(std::move(decoder)), pose_(source.pose) {
    if (const std::optional<Vec3d> sight = source.sight ? source.sight : decoder_->sight()) {
      sight_ = direction_in_world(*sight);
    }
  }

  bool read(PointBatch& batch, std::size_t most) override {
    assert(most > 0);
    do {
      batch.clear();
      decoder_->decode(batch, most);
      if (batch.size() == 0) return false;
      if (pose_) {
        for (Vec3d& p : batch.positions) p = rotate(*pose_, p) + pose_->translation;
      }
      drop_non_finite(batch);
    } while (batch.size() == 0);
    for (Vec3f& normal : batch.normals) normal = direction_in_world(normal.as<double>());
    if (sight_) batch.sights.assign(batch.size(), *sight_);
    return true;
  }

  [[nodiscard]] std::uint64_t non_finite() const override { return non_finite_; }

 private:
  [[nodiscard]] Vec3f direction_in_world(Vec3d direction) const {
    return normalized(pose_ ? rotate(*pose_, direction) : direction).as<float>();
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
    compact(batch.colours);
    non_finite_ += std::erase_if(batch.positions, [](const Vec3d& p) { return !is_finite(p); });
  }

  std::unique_ptr<PointDecoder> decoder_;
  std::optional<Pose> pose_;
  std::optional<Vec3f> sight_;
  std::uint64_t non_finite_ = 0;
};

}  // namespace

std::size_t count_slices(const ScanSource& source) {
  return detect_format(source.path).count_slices(source.path);
}

std::uint64_t estimate_points(const ScanSource& source) {
  return detect_format(source.path).estimate_points(source.path);
}

std::unique_ptr<ScanReader> open_slice(const ScanSource& source, std::size_t slice) {
  const ScanFormat& format = detect_format(source.path);
  const std::size_t count = format.count_slices(source.path);
  assert(slice < count);
  return std::make_unique<WorldReader>(source, format.open(source.path, {slice, count}));
}

std::unique_ptr<ScanReader> open_scan(const ScanSource& source) {
  return std::make_unique<WorldReader>(source, detect_format(source.path).open(source.path, {}));
}

}  // namespace ashlar
