// The true surface of a scanned site, to judge a mesh by.
#pragma once

#include <filesystem>

#include "src/synth/site/options.hpp"

namespace ashlar::site {

/// Its coordinates are the scan's, offset included.
class Truth {
 public:
  /// \throws UsageError
  explicit Truth(const SynthOptions& options)
      : scene_(scene_of(options)), offset_(options.offset) {}

  /// Unsigned, and right to a micrometre near the surface.
  [[nodiscard]] Nearest nearest(Vec3d p) const { return scene_.nearest(p - offset_); }

  /// Points on the roofs and on the walls above ground, whether or not a ray reached them. They are
  /// even by area, and come house by house.
  [[nodiscard]] std::vector<SurfacePoint> sample_buildings(std::size_t count,
                                                           std::uint64_t seed = 1) const;

  /// Writes binary PLY, whole or not at all. Each face has a `uchar kind`: see `Kind`.
  /// \throws IoError
  void write_mesh(const std::filesystem::path& path) const;

 private:
  Scene scene_;
  Vec3d offset_;
};

}  // namespace ashlar::site
