// Expanding inputs past those that are bad.
#pragma once

#include <functional>

#include "src/base/error.hpp"
#include "src/io/read/scan_reader.hpp"

namespace ashlar {

using OnBadInput = std::function<void(const std::filesystem::path&, const InputError&)>;

/// As in scan_reader.hpp, but reports a missing or empty file, or a bad set, and goes on. The scans
/// that a bad `.conf` set names are left out with it, since they would lack their poses.
[[nodiscard]] std::vector<ScanSource> expand_inputs(std::span<const std::filesystem::path> inputs,
                                                    const OnBadInput& on_bad);

}  // namespace ashlar
