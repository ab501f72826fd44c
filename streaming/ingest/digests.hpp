#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

inline constexpr const char* digest_stage = "digest";

/// The scans with the digests of their files, by which their points are then known in the store.
/// \param known whose digests hold for the files that have not been touched since
/// \throws InputError if a file has gone, or has another size than when it was found
[[nodiscard]] ScanSet take_digests(Engine& engine, ScanSet scans, const ScanSet& known = {});

}  // namespace ashlar
