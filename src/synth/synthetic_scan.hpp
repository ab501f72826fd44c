// Test scans of known shapes, streamed at any size. The same options give the same bytes on every
// machine with IEEE arithmetic.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "src/base/random.hpp"
#include "src/points/point_batch.hpp"
#include "src/synth/shape.hpp"

namespace ashlar {

/// Lengths are in the data's unit. The extent is the longest side of the shape's box.
struct SynthOptions {
  std::string shape = "torus";       ///< `sphere`, `torus`, `site`, a sheet, or a mesh file.
  std::uint64_t points = 1'000'000;  ///< Outliers included.
  double noise = 0;                  ///< Standard deviation of a Gaussian along each axis.
  double outliers = 0;  ///< The share of the points strewn over the box, grown by 10% a side.
  int holes = 0;        ///< Balls about random surface points, in which the surface is not sampled.
  std::optional<double> hole_radius = std::nullopt;  ///< By default a tenth of the extent.
  double uneven = 1;      ///< The density falls geometrically by this factor along the extent.
  bool normals = false;   ///< Exact, and random on outliers. Positions do not depend on this.
  double relief = 0.004;  ///< Amplitude of the torus's relief; 0 is smooth.
  Vec3d offset = {};      ///< Added to every point.
  std::uint64_t seed = 1;
  int views = 0;     ///< If any, the scan is so many depth images; see `write_virtual_scan`.
  int pixels = 640;  ///< Their width.
  /// A site's instrument: `tripods` (or empty), `air` or `drive`. See `site::usual_options`.
  std::string from = {};
  std::filesystem::path truth = {};  ///< Where to write a site's true surface, if anywhere.
};

/// \throws UsageError unless `low <= value <= high`
void require_within(std::string_view name, double value, double low, double high);
/// \throws UsageError for a number that no shape can take
void check_synth_options(const SynthOptions& options);

/// Draws the points, in random order. They do not depend on the sizes of the batches.
class SyntheticScan {
 public:
  /// \throws UsageError for bad options, InputError for a bad mesh
  explicit SyntheticScan(SynthOptions options);

  /// Replaces the batch's content with the next points, at least one and at most `most`.
  /// \return false, with an empty batch, once there are no more
  bool read(PointBatch& batch, std::size_t most);

  /// The box of the shape, offset included, noise and outliers not.
  [[nodiscard]] Bounds bounds() const;
  /// Without the offset.
  [[nodiscard]] const std::vector<Vec3d>& hole_centres() const { return hole_centres_; }

 private:
  bool survives(Vec3d position, Random& random) const;
  SurfacePoint draw_surface_point();
  SurfacePoint draw_outlier();
  double draw_gaussian();

  SynthOptions options_;
  std::unique_ptr<Shape> shape_;
  Bounds box_;
  Random random_;
  std::vector<Vec3d> hole_centres_;
  double hole_radius_ = 0;
  Vec3d thinning_;  ///< Minus the gradient of the density's logarithm.
  std::uint64_t points_left_ = 0;
  std::uint64_t outliers_left_ = 0;
  std::optional<double> spare_gaussian_;
};

/// The distance from `p` to the whole sphere, torus or terrain, offset included, holes ignored.
/// \throws UsageError for bad options, and for any other shape
[[nodiscard]] double distance_to_shape(const SynthOptions& options, Vec3d p);

}  // namespace ashlar
