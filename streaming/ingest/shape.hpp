// How many points are sorted and merged at once, and the memory that this takes.
#pragma once

#include <cstddef>
#include <cstdint>

#include "streaming/model/scan_set.hpp"

namespace ashlar {

/// The points that a reader is asked for at a time.
inline constexpr std::size_t read_batch_points = 1 << 14;

struct IngestShape {
  std::size_t run_points = 1 << 20;  ///< Points sorted in memory at once.
  std::size_t fan_in = 64;           ///< Runs merged at once.
  /// From so many on, a merge frees its input as it goes. For fewer that is not worth its syncs.
  std::uint64_t least_consumed_points = 50'000'000;
  /// Whether positions stay the integers that their files had. They are the same positions either
  /// way.
  bool integers = true;
  /// Whether depth images stay images. Their points then have no octree until `sample_pixels`.
  bool images = false;
};

/// Takes fewer at once where fields, a trajectory, compression or the list of the files itself
/// need room, so that the least budget still does. It goes by names and options alone, never by
/// the budget, and is part of the ids of the stored points.
[[nodiscard]] IngestShape shape_for(const ScanSet& scans, IngestShape usual = {});

/// What a run holds throughout to know its files.
[[nodiscard]] std::size_t memory_to_list(const ScanSet& scans);
/// Of a task that reads a slice, without the window of its decompressor.
[[nodiscard]] std::size_t memory_to_read(const ReadOptions& options, std::size_t run_points);
/// Of a task that merges so many points.
[[nodiscard]] std::size_t memory_to_merge(std::size_t points, std::size_t fields);

/// How many values of 8 bytes a point has besides the usual ones: its fields, and its `PathStamp`.
[[nodiscard]] std::size_t columns_of(const ReadOptions& options);

}  // namespace ashlar
