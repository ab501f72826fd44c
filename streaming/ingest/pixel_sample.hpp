// Depth images show the same places hundreds of times. A method that takes them as images needs an
// octree of their points only to survey the scan and to measure its mesh, and a sample does for
// that.
#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

/// Whether the scans can be stored as images. It opens every file.
[[nodiscard]] bool can_stay_images(const ScanSet& scans);

/// Makes `leaves` a sample of the pixels, if all scans are depth images and they have very many. It
/// is the same whether the store has them as images or as points.
[[nodiscard]] StoredPoints sample_pixels(Engine& engine, const ScanSet& scans, StoredPoints points);

/// Gives a survey of that sample the spacings and the fit of all the points.
void undo_sampling(Survey& survey, const StoredPoints& points);

}  // namespace ashlar
