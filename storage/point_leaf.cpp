#include "storage/point_leaf.hpp"

#include <sys/mman.h>
#include <algorithm>
#include <memory>

#include "storage/octree.hpp"

namespace ashlar {
namespace {

PackedDirection pack(Vec3f unit) {
  const auto scaled = [](float x) { return std::int16_t(x * 32767 + (x < 0 ? -0.5F : 0.5F)); };
  return {scaled(unit.x), scaled(unit.y), scaled(unit.z)};
}

template <class T>
std::vector<T> pick(const std::vector<T>& column, std::span<const std::uint32_t> order) {
  if (column.empty()) return {};
  std::vector<T> values(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    if (order[i] < column.size()) values[i] = column[order[i]];
  }
  if (std::all_of(values.begin(), values.end(), [&](const T& v) { return v == values[0]; })) {
    values.resize(values[0] == T{} ? 0 : 1);
  }
  return values;
}

/// See `ScanView`.
std::vector<std::uint8_t> split_off_offsets(std::vector<std::uint32_t>& scans) {
  if (scans.size() < 2) return {};
  const auto [least, most] = std::ranges::minmax(scans);
  if (most - least > 255) return {};
  std::vector<std::uint8_t> offsets(scans.size());
  for (std::size_t i = 0; i < scans.size(); ++i) offsets[i] = scans[i] - least;
  scans.assign(1, least);
  return offsets;
}

}  // namespace

PointLeaf::PointLeaf(Record record)
    : record_(std::move(record)),
      singles_(record_.array<Vec3f>(0)),
      doubles_(record_.array<Vec3d>(1)) {}

PointBuffer::PointBuffer(std::size_t capacity) {
  positions_.reserve(capacity);
  // Sorting reads the positions at random, and small pages would cost a fault and a TLB miss each.
  void* start = positions_.data();
  std::size_t bytes = capacity * sizeof(Vec3d);
  constexpr std::size_t huge_page = 2 << 20;
  if (std::align(huge_page, huge_page, start, bytes) != nullptr)
    ::madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
}

template <class T>
void PointBuffer::append(std::vector<T>& column, std::size_t at, const T& value) {
  if (value == T{}) return;
  column.reserve(positions_.capacity());
  column.resize(at);
  column.push_back(value);
}

void PointBuffer::add(const PointBatch& batch, std::uint32_t scan) {
  const std::size_t at = size();
  positions_.insert(positions_.end(), batch.positions.begin(), batch.positions.end());
  for (std::size_t i = 0; i < batch.normals.size(); ++i) {
    append(normals_, at + i, pack(batch.normals[i]));
  }
  for (std::size_t i = 0; i < batch.sights.size(); ++i) {
    append(sights_, at + i, pack(batch.sights[i]));
  }
  for (std::size_t i = 0; i < batch.colours.size(); ++i) append(colours_, at + i, batch.colours[i]);
  for (std::size_t i = 0; batch.colours.empty() && i < batch.intensities.size(); ++i)
    append(colours_, at + i, pack_intensity(batch.intensities[i]));
  if (scan != 0 && batch.size() > 0) {
    append(scans_, at, scan);
    scans_.resize(size(), scan);
  }
  for (std::size_t i = 0; i < batch.cells.size(); ++i) append(cells_, at + i, batch.cells[i]);
}

void PointBuffer::add(const PointLeaf& leaf, const Bounds& within) {
  const auto normals = leaf.normals();
  const auto sights = leaf.sights();
  const auto colours = leaf.colours();
  const auto scans = leaf.scans();
  const auto cells = leaf.cells();
  const bool bare =
      cells.empty() && normals.empty() && sights.empty() && colours.empty() && scans.empty();
  for (std::size_t i = 0; i < leaf.size(); ++i) {
    const Vec3d position = leaf.position(i);
    if (!within.contains(position)) continue;
    if (!bare) {
      append(normals_, size(), normals[i]);
      append(sights_, size(), sights[i]);
      append(colours_, size(), colours[i]);
      append(scans_, size(), scans[i]);
      append(cells_, size(), cells[i]);
    }
    positions_.push_back(position);
  }
}

void PointBuffer::write_leaves(ShardWriter& shard, std::uint64_t tag, int first_part) {
  const Bucketing bucketing = bucket_points(positions_, leaf_capacity);
  std::vector<Vec3d> doubles;
  std::vector<Vec3f> singles;
  for (const OctreeLeaf& leaf : bucketing.leaves) {
    const auto order = std::span(bucketing.order).subspan(leaf.begin, leaf.end - leaf.begin);
    RecordInfo info{{leaf.cell.at, leaf.cell.level, first_part + leaf.part}, order.size(), tag, {}};
    doubles.resize(order.size());
    for (std::size_t i = 0; i < order.size(); ++i) doubles[i] = fetch(positions_, order, i);
    Bounds bounds;
    for (const Vec3d p : doubles) bounds.add(p);
    info.bounds = bounds;
    bool single = max_component(max(-bounds.low, bounds.high)) <= std::numeric_limits<float>::max();
    singles.resize(single ? order.size() : 0);
    for (std::size_t i = 0; i < singles.size(); ++i) singles[i] = doubles[i].as<float>();
    for (std::size_t i = 0; single && i < singles.size(); ++i)
      single = singles[i].as<double>() == doubles[i];
    if (single) {
      doubles.clear();
    } else {
      singles.clear();
    }
    std::vector<std::uint32_t> scans = pick(scans_, order);
    const std::vector<std::uint8_t> offsets = split_off_offsets(scans);
    shard.add(info, singles, doubles, pick(normals_, order), pick(sights_, order),
              pick(colours_, order), scans, pick(cells_, order), offsets);
  }
  positions_.clear();
  normals_.clear();
  sights_.clear();
  colours_.clear();
  scans_.clear();
  cells_.clear();
}

}  // namespace ashlar
