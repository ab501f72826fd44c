// Depth images of solids, taken from all around with no backdrop.
#pragma once

#include <filesystem>

#include "src/synth/synthetic_scan.hpp"

namespace ashlar {

/// Writes `views` PNG images and their manifest into a folder. The shapes are `sphere`, a smooth
/// `torus`, a `chair` of genus 4 with spokes of radius 0.035, and a `plate` 0.004 thick. Noise lies
/// along the rays. Outliers float before the surface and around it.
/// \throws UsageError
void write_virtual_scan(const SynthOptions& options, const std::filesystem::path& folder);

}  // namespace ashlar
