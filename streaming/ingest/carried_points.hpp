// The points that a store already has of some of a job's files, which then need not be read again.
#pragma once

#include <optional>
#include <vector>

#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

struct CarriedPoints {
  LeafLayer leaves;
  CatalogueLayer catalogue;
  std::vector<std::uint32_t>
      numbers;                ///< Of each of the store's scans in the job, or `removed_scan`.
  std::vector<bool> carried;  ///< For each of the job's.
};

/// Nothing if no file is the same, or if the store's points cannot be told apart by file.
/// \param stored the scans of `points`
[[nodiscard]] std::optional<CarriedPoints> find_carried(const ScanSet& scans, const ScanSet& stored,
                                                        const StoredPoints& points);

/// For each of `stored`, its number among `scans`, or `removed_scan`.
[[nodiscard]] std::vector<std::uint32_t> match_scans(const ScanSet& scans, const ScanSet& stored);

/// Tasks that write their leaves anew, as one run with this tag.
[[nodiscard]] Tasks<LeafLayer> plan_carrying(const CarriedPoints& points, std::uint64_t run,
                                             std::size_t fields);

}  // namespace ashlar
