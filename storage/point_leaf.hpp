// The record of one octree leaf of points. See docs/developers/store-format.md.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "src/points/point_batch.hpp"
#include "storage/packed_positions.hpp"
#include "storage/record.hpp"
#include "storage/shard.hpp"

namespace ashlar {

inline constexpr std::size_t leaf_capacity = 16384;
/// A leaf has a box for each stretch of so many. A sparse one lies across hundreds of bricks, and
/// each would else look at all its points.
inline constexpr std::size_t boxed_points = 128;

/// How many of a leaf's points count. A heap of coincident points has leaves of its own and counts
/// once, or a dead sensor's millions of zeros would outvote the scan.
inline std::uint64_t weight_of(const IndexEntry& leaf) {
  return max_component(leaf.info.bounds.size()) > 0 ? leaf.info.count
                                                    : int(leaf.info.key.part == 0);
}

/// A unit vector times 32767; zero where unknown.
using PackedDirection = Vec3<std::int16_t>;
[[nodiscard]] inline PackedDirection pack_unit(Vec3f unit) {
  const auto scaled = [](float x) { return std::int16_t(x * 32767 + std::copysign(0.5F, x)); };
  return {scaled(unit.x), scaled(unit.y), scaled(unit.z)};
}

/// One value a point. Stored, it may shrink to one value for all, or to none if all are zero.
template <class T>
class AttributeView {
 public:
  explicit AttributeView(std::span<const T> values) : values_(values) {}
  [[nodiscard]] bool empty() const { return values_.empty(); }
  T operator[](std::size_t i) const {
    return values_.empty() ? T{} : values_[values_.size() == 1 ? 0 : i];
  }

 private:
  std::span<const T> values_;
};

/// Where a leaf's scans are numbered closely, it has the least number, and a byte for each point.
struct ScanView {
  AttributeView<std::uint32_t> numbers;
  AttributeView<std::uint8_t> offsets;

  [[nodiscard]] bool empty() const { return numbers.empty() && offsets.empty(); }
  std::uint32_t operator[](std::size_t i) const { return numbers[i] + offsets[i]; }
};

/// One field of a leaf's points, in the least room that keeps its values exact.
class FieldView {
 public:
  enum Form : std::uint8_t { absent, constant, singles, doubles };

  FieldView(Form form, const float* as_singles, const double* as_doubles)
      : form_(form), singles_(as_singles), doubles_(as_doubles) {}
  double operator[](std::size_t i) const {
    return form_ == absent    ? no_value
           : form_ == singles ? singles_[i]
                              : doubles_[form_ == constant ? 0 : i];
  }

 private:
  Form form_;
  const float* singles_;
  const double* doubles_;
};

class PointLeaf {
 public:
  using MadeFromRecord = void;
  explicit PointLeaf(Record record);

  [[nodiscard]] std::size_t size() const {
    return singles_.size() + doubles_.size() + narrow_.size() + wide_.size();
  }
  [[nodiscard]] bool single_precision() const { return !singles_.empty(); }
  [[nodiscard]] Vec3d position(std::size_t i) const {
    if (steps_.empty()) return singles_.empty() ? doubles_[i] : singles_[i].as<double>();
    return steps_[0].steps.place(steps_[0].least +
                                 (wide_.empty() ? narrow_[i].as<double>() : wide_[i].as<double>()));
  }
  /// Calls `visit(number, position)`, in order, for the points in a box and for some others.
  template <class Visit>
  void for_each_near(const Bounds& box, const Visit& visit) const {
    const std::span<const Bounds> boxes = record_.array<Bounds>(15);
    for (std::size_t first = 0; first < size(); first += boxed_points) {
      if (!boxes.empty() && !boxes[first / boxed_points].overlaps(box)) continue;
      for (std::size_t i = first, end = std::min(size(), first + boxed_points); i < end; ++i)
        visit(i, position(i));
    }
  }
  /// One if its positions are held as integers, else none.
  [[nodiscard]] std::span<const LeafSteps> steps() const { return steps_; }
  [[nodiscard]] AttributeView<PackedDirection> normals() const { return view<PackedDirection>(2); }
  [[nodiscard]] AttributeView<PackedDirection> sights() const { return AttributeView(sights_); }
  [[nodiscard]] AttributeView<Colour> colours() const { return view<Colour>(4); }
  /// Whether any is a true colour, and no intensity.
  [[nodiscard]] bool has_colours() const {
    return std::ranges::any_of(record_.array<Colour>(4), is_colour);
  }
  [[nodiscard]] ScanView scans() const { return {view<std::uint32_t>(5), view<std::uint8_t>(7)}; }
  [[nodiscard]] AttributeView<GridCell> cells() const { return AttributeView(cells_); }
  [[nodiscard]] AttributeView<PathStamp> stamps() const { return view<PathStamp>(11); }
  /// \param number among the store's fields
  [[nodiscard]] FieldView field(std::size_t number) const;

  void write_copy(ShardWriter& shard, const RecordInfo& info) const {
    shard.add_copy(info, record_);
  }
  /// Writes a copy whose points lie elsewhere, and so perhaps a little beyond its cell.
  void write_moved(ShardWriter& shard, RecordInfo info, std::span<const Vec3d> positions,
                   std::span<const PackedDirection> normals,
                   std::span<const PackedDirection> sights) const;

 private:
  template <class T>
  [[nodiscard]] AttributeView<T> view(std::size_t number) const {
    return AttributeView<T>(record_.array<T>(number));
  }

  struct PatchPoints;

  Record record_;
  std::shared_ptr<const PatchPoints> patch_;  ///< If the record is a `StoredPatch`.
  std::span<const Vec3f> singles_;
  std::span<const Vec3d> doubles_;
  std::span<const LeafSteps> steps_;
  std::span<const Vec3<std::uint16_t>> narrow_;
  std::span<const Vec3<std::uint32_t>> wide_;
  std::span<const PackedDirection> sights_;
  std::span<const GridCell> cells_;
};

/// In a list of the scans' new numbers, one that is gone.
inline constexpr std::uint32_t removed_scan = UINT32_MAX;

/// Points on their way into leaves.
class PointBuffer {
 public:
  /// The most memory that a point takes here, the writing included. Its `PathStamp` counts as
  /// a field.
  static constexpr std::size_t bytes_per_point(std::size_t fields) {
    return 24 + 32 + 10 + 8 * fields;
  }

  explicit PointBuffer(std::size_t capacity, std::size_t fields = 0);

  [[nodiscard]] std::size_t size() const { return positions_.size(); }
  void add(const PointBatch& batch, std::uint32_t scan);
  /// \param range of the colours of the leaf's file, which settles them
  /// \param numbers if any, the new number of each scan
  void add(const PointLeaf& leaf, const Bounds& within, ColourRange range = ColourRange::bits_8,
           std::span<const std::uint32_t> numbers = {});

  /// Writes the points as octree leaves with the given tag, and empties the buffer.
  /// \param ordered whether the order within a leaf must follow from its points alone
  void write_leaves(ShardWriter& shard, std::uint64_t tag, int first_part = 0,
                    bool ordered = false);

 private:
  /// \param value gives each of `count`, by its number
  template <class T, class Value>
  void append(std::vector<T>& column, std::size_t at, std::size_t count, const Value& value);

  void note_steps(const CoordinateSteps& steps);

  std::vector<Vec3d> positions_;
  std::vector<CoordinateSteps> steps_;  ///< Of the files that they came from.
  // A column ends after its last non-zero value, so an absent attribute costs nothing.
  std::vector<PackedDirection> normals_, sights_;
  std::vector<Colour> colours_;
  std::vector<std::uint32_t> scans_;
  std::vector<GridCell> cells_;
  std::vector<PathStamp> stamps_;
  std::vector<std::vector<double>> fields_;  ///< Each as long as the positions.
};

}  // namespace ashlar
