#pragma once

#include <string>

#include "streaming/model/scan_set.hpp"

namespace ashlar {

/// The coordinate reference system of those files that declare one; empty if none does.
/// \throws InputError if two really differ
[[nodiscard]] std::string common_crs(const ScanSet& scans);

/// Has the scans' trajectory converted to their system, if its headings call for that and PROJ can.
/// \throws InputError as `common_crs` does
void refer_trajectory(ScanSet& scans);

/// \param where a file that has this system \throws InputError if its coordinates are degrees
void require_lengths(const std::string& crs, const std::filesystem::path& where);

}  // namespace ashlar
