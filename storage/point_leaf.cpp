#include "storage/point_leaf.hpp"

#include <sys/mman.h>
#include <algorithm>
#include <memory>

#include "storage/octree.hpp"
#include "storage/stored_patch.hpp"

namespace ashlar {
namespace {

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

std::vector<Bounds> boxes_of(std::span<const Vec3d> positions) {
  std::vector<Bounds> boxes((positions.size() + boxed_points - 1) / boxed_points);
  for (std::size_t i = 0; i < positions.size(); ++i) boxes[i / boxed_points].add(positions[i]);
  return boxes;
}

/// See `FieldView`.
struct PackedFields {
  void add(std::span<const double> column, std::span<const std::uint32_t> order) {
    const double first = column[order[0]];
    const auto all = [&](auto holds) {
      return std::ranges::all_of(order, [&](std::uint32_t i) { return holds(column[i]); });
    };
    if (all([](double x) { return std::isnan(x); })) {
      forms.push_back(FieldView::absent);
    } else if (all([&](double x) { return x == first; })) {
      forms.push_back(FieldView::constant);
      doubles.push_back(first);
    } else if (all([](double x) {
                 return std::isnan(x) || (std::abs(x) < 1e38 && float(x) == x);
               })) {
      forms.push_back(FieldView::singles);
      for (const std::uint32_t i : order) singles.push_back(float(column[i]));
    } else {
      forms.push_back(FieldView::doubles);
      for (const std::uint32_t i : order) doubles.push_back(column[i]);
    }
  }

  std::vector<FieldView::Form> forms;
  std::vector<float> singles;
  std::vector<double> doubles;
};

}  // namespace

struct PointLeaf::PatchPoints {
  static constexpr std::size_t most = std::size_t{DepthPatch::edge} * DepthPatch::edge;
  std::vector<GridCell> cells;
  std::vector<Vec3d> positions;
  std::vector<PackedDirection> sights;

  explicit PatchPoints(const StoredPatch& stored) {
    cells.reserve(most);
    positions.reserve(most);
    sights.reserve(most);
    stored.for_each_pixel([&](GridCell pixel, std::uint16_t value) {
      cells.push_back(pixel);
      sights.push_back(
          pack_unit(stored.sight(positions.emplace_back(stored.position(pixel, value)))));
    });
  }
};

PointLeaf::PointLeaf(Record record)
    : record_(std::move(record)),
      singles_(record_.array<Vec3f>(0)),
      doubles_(record_.array<Vec3d>(1)),
      steps_(record_.array<LeafSteps>(12)),
      narrow_(record_.array<Vec3<std::uint16_t>>(13)),
      wide_(record_.array<Vec3<std::uint32_t>>(14)),
      sights_(record_.array<PackedDirection>(3)),
      cells_(record_.array<GridCell>(6)) {
  if (!StoredPatch::holds(record_)) return;
  patch_ = std::make_shared<const PatchPoints>(StoredPatch(record_));
  doubles_ = patch_->positions;
  sights_ = patch_->sights;
  cells_ = patch_->cells;
}

FieldView PointLeaf::field(std::size_t number) const {
  const auto forms = record_.array<FieldView::Form>(8);
  if (number >= forms.size()) return {FieldView::absent, nullptr, nullptr};
  const auto before = [&](FieldView::Form form) {
    return std::size_t(std::ranges::count(forms.first(number), form));
  };
  return {forms[number], record_.array<float>(9).data() + before(FieldView::singles) * size(),
          record_.array<double>(10).data() + before(FieldView::doubles) * size() +
              before(FieldView::constant)};
}

void PointLeaf::write_moved(ShardWriter& shard, RecordInfo info, std::span<const Vec3d> positions,
                            std::span<const PackedDirection> normals,
                            std::span<const PackedDirection> sights) const {
  info.bounds = {};
  for (const Vec3d p : positions) info.bounds.add(p);
  const std::span<const std::byte> none;
  const auto same = [&](std::size_t number) { return record_.array<std::byte>(number); };
  shard.add(info, std::span<const Vec3f>(), positions, normals, sights, same(4), same(5), same(6),
            same(7), same(8), same(9), same(10), same(11), none, none, none, boxes_of(positions));
}

PointBuffer::PointBuffer(std::size_t capacity, std::size_t fields) : fields_(fields) {
  for (std::vector<double>& column : fields_) column.reserve(capacity);
  positions_.reserve(capacity);
  // Sorting reads the positions at random, and small pages would cost a fault and a TLB miss each.
  void* start = positions_.data();
  std::size_t bytes = capacity * sizeof(Vec3d);
  constexpr std::size_t huge_page = 2 << 20;
  if (std::align(huge_page, huge_page, start, bytes) != nullptr)
    ::madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
}

template <class T, class Value>
void PointBuffer::append(std::vector<T>& column, std::size_t at, std::size_t count,
                         const Value& value) {
  while (count > 0 && value(count - 1) == T{}) --count;
  if (count == 0) return;
  column.reserve(positions_.capacity());
  column.resize(at + count);
  for (std::size_t i = 0; i < count; ++i) column[at + i] = value(i);
}

void PointBuffer::note_steps(const CoordinateSteps& steps) {
  if (std::ranges::find(steps_, steps) == steps_.end()) steps_.push_back(steps);
}

void PointBuffer::add(const PointBatch& batch, std::uint32_t scan) {
  if (batch.steps) note_steps(*batch.steps);
  const std::size_t at = size();
  positions_.insert(positions_.end(), batch.positions.begin(), batch.positions.end());
  append(normals_, at, batch.normals.size(),
         [&](std::size_t i) { return pack_unit(batch.normals[i]); });
  append(sights_, at, batch.sights.size(),
         [&](std::size_t i) { return pack_unit(batch.sights[i]); });
  append(colours_, at, std::max(batch.colours.size(), batch.intensities.size()),
         [&](std::size_t i) {
           if (i < batch.colours.size() && is_colour(batch.colours[i])) return batch.colours[i];
           return i < batch.intensities.size() ? pack_intensity(batch.intensities[i]) : Colour{};
         });
  for (std::size_t k = 0; k < fields_.size(); ++k)
    fields_[k].insert(fields_[k].end(), batch.fields[k].begin(), batch.fields[k].end());
  append(scans_, at, scan != 0 ? batch.size() : 0, [&](std::size_t) { return scan; });
  append(cells_, at, batch.cells.size(), [&](std::size_t i) { return batch.cells[i]; });
  append(stamps_, at, batch.stamps.size(), [&](std::size_t i) { return batch.stamps[i]; });
}

void PointBuffer::add(const PointLeaf& leaf, const Bounds& within, ColourRange range,
                      std::span<const std::uint32_t> numbers) {
  for (const LeafSteps& own : leaf.steps()) note_steps(own.steps);
  const auto scans = leaf.scans();
  const auto scan_of = [&](std::size_t i) {
    return numbers.empty() ? scans[i] : numbers[scans[i]];
  };
  const std::size_t at = size();
  std::vector<std::uint32_t> taken;
  taken.reserve(leaf.size());
  leaf.for_each_near(within, [&](std::size_t i, Vec3d position) {
    if (!within.contains(position) || (!numbers.empty() && scan_of(i) == removed_scan)) return;
    taken.push_back(i);
    positions_.push_back(position);
  });
  const auto copy = [&](auto& column, const auto& values) {
    if (!values.empty())
      append(column, at, taken.size(), [&](std::size_t i) { return values[taken[i]]; });
  };
  copy(normals_, leaf.normals());
  copy(sights_, leaf.sights());
  copy(cells_, leaf.cells());
  copy(stamps_, leaf.stamps());
  if (const auto colours = leaf.colours(); !colours.empty())
    append(colours_, at, taken.size(),
           [&](std::size_t i) { return settled(colours[taken[i]], range); });
  if (!scans.empty() || !numbers.empty())
    append(scans_, at, taken.size(), [&](std::size_t i) { return scan_of(taken[i]); });
  for (std::size_t k = 0; k < fields_.size(); ++k) {
    const FieldView values = leaf.field(k);
    for (const std::uint32_t i : taken) fields_[k].push_back(values[i]);
  }
}

void PointBuffer::write_leaves(ShardWriter& shard, std::uint64_t tag, int first_part,
                               bool ordered) {
  Bucketing bucketing = bucket_points(positions_, leaf_capacity);
  for (const OctreeLeaf& leaf : bucketing.leaves) {
    const auto order = std::span(bucketing.order).subspan(leaf.begin, leaf.end - leaf.begin);
    RecordInfo info{{leaf.cell.at, leaf.cell.level, first_part + leaf.part}, order.size(), tag, {}};
    std::vector<Vec3d> positions(order.size());
    for (std::size_t i = 0; i < order.size(); ++i) positions[i] = fetch(positions_, order, i);
    Bounds bounds;
    for (const Vec3d p : positions) bounds.add(p);
    info.bounds = bounds;
    if (ordered) order_leaf(positions, order, bounds, scans_);
    const std::vector<Bounds> boxes = ordered ? boxes_of(positions) : std::vector<Bounds>();
    const PackedPositions packed(std::move(positions), bounds, steps_);
    std::vector<std::uint32_t> scans = pick(scans_, order);
    const std::vector<std::uint8_t> offsets = split_off_offsets(scans);
    PackedFields fields;
    for (const std::vector<double>& column : fields_) fields.add(column, order);
    shard.add(info, packed.singles, packed.doubles, pick(normals_, order), pick(sights_, order),
              pick(colours_, order), scans, pick(cells_, order), offsets, fields.forms,
              fields.singles, fields.doubles, pick(stamps_, order), packed.steps, packed.narrow,
              packed.wide, boxes);
  }
  positions_.clear();
  steps_.clear();
  normals_.clear();
  sights_.clear();
  colours_.clear();
  scans_.clear();
  cells_.clear();
  stamps_.clear();
  for (std::vector<double>& column : fields_) column.clear();
}

}  // namespace ashlar
