#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

/// \throws InputError if the points are too few, or lie on a line
[[nodiscard]] Survey survey_points(Engine& engine, const StoredPoints& points);

/// The voxel for when the user gives none: as fine as spacing and noise support.
[[nodiscard]] double natural_voxel(const Survey& survey);
/// To steps of a quarter octave, so that a few points more or fewer change nothing.
[[nodiscard]] double round_voxel(double voxel);
/// The smallest power of two that covers the extent, over 2^depth.
[[nodiscard]] double voxel_at_depth(const Survey& survey, int depth);

/// At most `most` points, spread evenly over the stored ones, or over those within `crop`.
[[nodiscard]] std::vector<Vec3d> sample_points(const LeafLayer& leaves, std::size_t most,
                                               const std::optional<Bounds>& crop = {});
[[nodiscard]] Fingerprint fingerprint_of(const std::optional<Bounds>& crop);
/// What that takes for some tens of thousands.
inline constexpr std::size_t sampling_bytes = 8 * mebibyte;

/// Whether the spacing varies as it does on a site that was scanned from the ground.
[[nodiscard]] bool is_uneven(const Survey& survey);

}  // namespace ashlar
