#include "streaming/ingest/shape.hpp"

#include <algorithm>
#include <string>

#include "src/io/read/stream/text_fields.hpp"
#include "src/io/read/table/trajectory_file.hpp"
#include "storage/point_leaf.hpp"
#include "streaming/engine/budget.hpp"

namespace ashlar {
namespace {

/// For the list of the files and one task: what the least budget leaves.
constexpr std::size_t ingest_room = 79 * mebibyte;
static_assert(standing_bytes_at_first + stage_bytes(ingest_room) <= least_memory);

/// A reader's own buffers, and its batch.
constexpr std::size_t reader_bytes = 12 * mebibyte;
/// A decompressor's window, as xz sets it by default. Those of zstd and bzip2 are smaller.
constexpr std::size_t usual_window_bytes = 9 * mebibyte;
/// A file's path, stamps and options are held by the job, by the store's note and by its tasks.
constexpr std::size_t listed_copies = 3, bytes_per_listed_file = 1024, bytes_per_listed_field = 64;
/// Below these, more passes would save little memory.
constexpr std::size_t least_fan_in = 8, least_run_points = least_fan_in * leaf_capacity;

bool has_window(const ScanFile& file) {
  const std::string extension = lower_case(file.source.path.extension().native());
  return extension == ".xz" || extension == ".zst" || extension == ".zstd" || extension == ".bz2";
}

}  // namespace

std::size_t columns_of(const ReadOptions& options) {
  return options.fields.size() + (options.trajectory.empty() ? 0 : 1);
}

IngestShape shape_for(const ScanSet& scans, IngestShape usual) {
  const ReadOptions& options = scans.front().source.options;
  const std::size_t fields = columns_of(options);
  IngestShape shape = usual;
  for (std::size_t room = PointBuffer::bytes_per_point(0);
       room < PointBuffer::bytes_per_point(fields) && shape.fan_in > least_fan_in; room *= 2) {
    shape.run_points /= 2;
    shape.fan_in /= 2;
  }
  const std::size_t list = memory_to_list(scans);
  const std::size_t window = std::ranges::any_of(scans, has_window) ? usual_window_bytes : 0;
  while (shape.run_points > least_run_points &&
         list + window + memory_to_read(options, shape.run_points) > ingest_room)
    shape.run_points /= 2;
  while (shape.fan_in > least_fan_in &&
         list + memory_to_merge(shape.fan_in * leaf_capacity, fields) > ingest_room)
    shape.fan_in /= 2;
  return shape;
}

std::size_t memory_to_list(const ScanSet& scans) {
  const std::size_t fields = scans.empty() ? 0 : scans.front().source.options.fields.size();
  return scans.size() * listed_copies * (bytes_per_listed_file + bytes_per_listed_field * fields);
}

std::size_t memory_to_read(const ReadOptions& options, std::size_t run_points) {
  const std::size_t fields = columns_of(options);
  return run_points * PointBuffer::bytes_per_point(fields) + reader_bytes +
         2 * read_batch_points * sizeof(double) * fields +
         (options.trajectory.empty() ? 0 : trajectory_bytes);
}

std::size_t memory_to_merge(std::size_t points, std::size_t fields) {
  // Besides the points, one leaf that is read and one that is written.
  return points * PointBuffer::bytes_per_point(fields) + 3 * mebibyte +
         2 * fields * sizeof(double) * leaf_capacity;
}

}  // namespace ashlar
