#include "streaming/ingest/pyramid.hpp"

#include <algorithm>
#include <bit>
#include <optional>

#include "src/base/lanes.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/points/field_sums.hpp"
#include "src/points/voxel_sums.hpp"
#include "storage/point_leaf.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar {
namespace {

/// World coordinates to whole subvoxels. Each step scales exactly by a power of two from one level
/// to the next, so a point's voxel is always the child of its voxel one level up.
class Quantizer {
 public:
  explicit Quantizer(const Lattice& lattice)
      : scale_(1 / lattice.voxel * subvoxel),
        brick_bits_(subvoxel_bits + std::countr_zero(unsigned(lattice.brick_edge))),
        reach_(Bounds{{}, {}}.grown(lattice_reach * lattice.voxel)) {}

  [[nodiscard]] const Bounds& reach() const { return reach_; }
  /// \pre reach().contains(p)
  [[nodiscard]] Vec3l subvoxels(Vec3d p) const { return {floor(p.x), floor(p.y), floor(p.z)}; }
  [[nodiscard]] Vec3l brick(Vec3d p) const { return subvoxels(p) >> brick_bits_; }
  /// Holds the brick's points, however they round.
  [[nodiscard]] Bounds around(const Brick& brick) const {
    const double voxel = subvoxel / scale_;
    const Vec3d low = brick.corner().as<double>() * voxel;
    return Bounds{low, low + Vec3d::all(brick.edge * voxel)}.grown(voxel / 8);
  }
  [[nodiscard]] int brick_bits() const { return brick_bits_; }

 private:
  [[nodiscard]] std::int64_t floor(double x) const {
    const auto whole = std::int64_t(x * scale_);
    return whole - int(x * scale_ < double(whole));
  }

  double scale_;
  int brick_bits_;
  Bounds reach_;
};

/// A leaf that may have points in a brick.
struct Overlap {
  Vec3l brick;
  std::uint32_t leaf = 0;
  std::uint32_t points = 0;  ///< About how many.
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const Overlap&, const Overlap&) = default;
};

std::vector<Overlap> locate_leaf(const LeafLayer& leaves, std::uint32_t number,
                                 const Quantizer& grid) {
  const Entry entry = leaves.entries()[number];
  const Bounds& bounds = entry.info.bounds;
  std::vector<Overlap> overlaps;
  if (entry.info.count == 0) return overlaps;
  if (grid.reach().contains(bounds.low) && grid.reach().contains(bounds.high)) {
    const Vec3l low = grid.brick(bounds.low);
    const Vec3l span = grid.brick(bounds.high) - low;
    if (max_component(span) <= 1) {
      const Box bricks{{}, span.as<int>() + Vec3i::all(1)};
      for_each_voxel(bricks, [&](Vec3i step) {
        overlaps.push_back({low + step.as<std::int64_t>(), number,
                            std::uint32_t(entry.info.count / bricks.volume())});
      });
      return overlaps;
    }
  }
  // The box of a sparse leaf can span any number of bricks, so its points decide.
  const PointLeaf leaf = leaves.read(entry);
  for (std::size_t i = 0; i < leaf.size(); ++i) {
    if (!grid.reach().contains(leaf.position(i))) continue;
    const Vec3l brick = grid.brick(leaf.position(i));
    const auto recent = overlaps.rbegin() + std::min<std::ptrdiff_t>(std::ssize(overlaps), 8);
    if (const auto found = std::ranges::find(overlaps.rbegin(), recent, brick, &Overlap::brick);
        found != recent) {
      ++found->points;
    } else {
      overlaps.push_back({brick, number, 1});
    }
  }
  return overlaps;
}

/// A brick's records list the leaves that may have points in it. Their tags count those points.
using LocatedLayer = Layer<std::uint32_t>;

void write_overlaps(std::vector<Overlap>& all, int part, Output<LocatedLayer>& output) {
  std::sort(all.begin(), all.end());
  std::vector<std::uint32_t> numbers;
  for (auto next = all.begin(); next != all.end(); numbers.clear()) {
    RecordInfo info{{next->brick, 0, part}, 0, 0, {}};
    for (; next != all.end() && next->brick == info.key.cell; ++next) {
      if (numbers.empty() || numbers.back() != next->leaf) numbers.push_back(next->leaf);
      info.tag += next->points;
    }
    info.count = numbers.size();
    output.add(info, numbers);
  }
}

Tasks<LocatedLayer> plan_locating(const LeafLayer& leaves, const Lattice& lattice) {
  const std::size_t total = leaves.entries().size();
  constexpr std::size_t step = 32;
  return tasks_over<LocatedLayer>(
      (total + step - 1) / step, 8, [](std::size_t) { return 20 * mebibyte; },
      [&, total](std::size_t job, Output<LocatedLayer>& output) {
        std::vector<Overlap> all;
        all.reserve(step * leaf_capacity);
        for (std::size_t leaf = job * step; leaf < std::min(total, (job + 1) * step); ++leaf) {
          const std::vector<Overlap> overlaps = locate_leaf(leaves, leaf, Quantizer(lattice));
          all.insert(all.end(), overlaps.begin(), overlaps.end());
        }
        write_overlaps(all, int(job), output);
      });
}

/// \param add_field called as `add_field(its number, FieldSums&, the voxels' numbers)`
template <class AddField>
void write_sums(const Brick& brick, const SumsBuilder& builder, const std::vector<bool>& labels,
                const AddField& add_field, Output<SumsLayer>& output) {
  const BrickSums sums = builder.finish();
  if (sums.voxels.empty()) return;
  std::vector<double> values;
  if (!labels.empty()) {
    values.reserve(labels.size() * sums.voxels.size());
    Grid<int> numbers(brick.core());
    for (std::size_t i = 0; i < sums.voxels.size(); ++i)
      numbers[sums.voxels[i].key.cell()] = int(i);
    for (std::size_t k = 0; k < labels.size(); ++k) {
      FieldSums field(sums.voxels.size(), labels[k]);
      add_field(k, field, numbers);
      field.finish(values);
    }
  }
  RecordInfo info = describe(brick, sums.voxels);
  info.tag = int(std::ranges::any_of(sums.voxels, is_crowded));
  output.totals = {sums.voxels.size(), 1 - info.tag};
  output.add(info, sums.voxels, sums.few_directions, sums.many_directions, values);
}

/// Without the record that is being read.
std::size_t memory_for_sums(const Brick& brick, std::size_t items, std::size_t fields) {
  const std::size_t for_fields =
      fields == 0 ? 0 : FieldSums::bytes_per_voxel + fields * sizeof(double);
  return std::min(items, brick.core().volume()) * (SumsBuilder::bytes_per_voxel + for_fields) +
         mebibyte + (fields == 0 ? 0 : brick.core().volume() * sizeof(int));
}

/// From the brick's corner, if the point lies in the brick.
std::optional<Vec3i> subvoxels_in_brick(Vec3d point, Vec3l corner, const Quantizer& grid) {
  if (!grid.reach().contains(point)) return std::nullopt;
  const Vec3l at = grid.subvoxels(point) - corner;
  if ((at.x | at.y | at.z) >> grid.brick_bits() != 0) return std::nullopt;
  return at.as<int>();
}

/// Calls `visit(number, subvoxels from the brick's corner)` for the first `count` that lie in it.
template <class Visit>
void for_each_point_in(const Brick& brick, const PointLeaf& leaf, std::size_t count,
                       const Quantizer& grid, const Visit& visit) {
  const Vec3l corner = brick.corner() * subvoxel;
  leaf.for_each_near(grid.around(brick), [&](std::size_t i, Vec3d p) {
    if (i >= count) return;
    if (const auto at = subvoxels_in_brick(p, corner, grid)) visit(i, *at);
  });
}

void add_leaf(const PointLeaf& leaf, std::size_t count, const Brick& brick, const Quantizer& grid,
              const Summing& summing, AttributeView<Colour> colours, SumsBuilder& builder) {
  const auto normals = leaf.normals();
  const auto sights = leaf.sights();
  for_each_point_in(brick, leaf, count, grid, [&](std::size_t i, Vec3i at) {
    PackedDirection direction = summing.sights_only ? PackedDirection{} : normals[i];
    const PackedDirection sight = sights[i];
    if (direction == PackedDirection{}) {
      direction = sight;
    } else if (dot(direction.as<std::int64_t>(), sight.as<std::int64_t>()) < 0) {
      // A normal is sharper than a line of sight, but only the line of sight is sure of its sign.
      direction = (-direction.as<int>()).as<std::int16_t>();
    }
    builder.add_point(at, direction);
    if (!summing.colours) return;
    if (const Colour c = colours[i]; is_colour(c)) {
      builder.add_colour(at, {c[0], c[1], c[2]});
    } else if (c[3] == 1 && !summing.greys.empty()) {
      const std::uint8_t grey = summing.greys.grey(intensity_of(c));
      builder.add_colour(at, {grey, grey, grey});
    }
  });
}

/// Gives what `add_leaf` would, but works out the lines of sight only of the rows that it needs.
void add_patch(const StoredPatch& stored, const Brick& brick, const Quantizer& grid,
               SumsBuilder& builder) {
  const Vec3l corner = brick.corner() * subvoxel;
  const Bounds around = grid.around(brick);
  const DepthPatch patch = stored;
  patch.for_each_row(stored.values(), [&](std::size_t, const auto& values, const auto& positions) {
    std::uint32_t near = 0;
    for (unsigned x = 0; x < DepthPatch::edge; ++x) {
      const Vec3d beyond = max(around.low - positions[x], positions[x] - around.high);
      near |= (unsigned(values[x] != 0) & unsigned(max_component(beyond) <= 0)) << x;
    }
    if (near == 0) return;
    std::array<PackedDirection, DepthPatch::edge> sights;
    for (std::size_t x = 0; x < sights.size(); ++x)
      sights[x] = pack_unit(patch.sight(positions[x]));
    for_each_bit(near, [&](int x) {
      if (const auto at = subvoxels_in_brick(positions[x], corner, grid))
        builder.add_point(*at, sights[x]);
    });
  });
}

/// In the items of a later stage: a leaf that is looked through, a point that is summed, and a
/// voxel that is written.
std::size_t work_of_summing(const LocatedLayer& located, const Brick& brick) {
  constexpr std::size_t items_per_leaf = 300, points_per_item = 3, voxels_per_item = 2;
  std::size_t leaves = 0, points = 0;
  for (const Entry entry : located.find(brick.at)) {
    leaves += entry.info.count;
    points += entry.info.tag;
  }
  return leaves * items_per_leaf + points / points_per_item +
         std::min<std::size_t>(points, 2 * brick.edge * brick.edge) / voxels_per_item;
}

SumsLayer sum_leaves(Engine& engine, const LeafLayer& leaves, const LocatedLayer& located,
                     const Summing& summing) {
  const Lattice& lattice = located.lattice();
  const StoredLayer& stored_leaves = leaves;
  const auto count_leaves = items_in(located);
  const auto memory = [&](const Brick& brick) {
    const std::size_t voxels =
        summing.alike ? items_in(*summing.alike)(brick) : count_leaves(brick) * leaf_capacity;
    return std::max(mebibyte, leaves.largest_record()) - mebibyte +
           memory_for_sums(brick, voxels, summing.fields.size());
  };
  const auto kernel = [&](const Brick& brick, Output<SumsLayer>& output, const Near<LocatedLayer>&,
                          Declared) {
    const Quantizer grid(lattice);
    const auto for_each_leaf = [&](const auto& visit) {
      for (const Entry some : located.find(brick.at)) {
        for (const auto record = located.read(some); const std::uint32_t number : record.items) {
          output.stop_point();
          const Entry entry = leaves.entries()[number];
          if (weight_of(entry) > 0) visit(stored_leaves.map(entry), entry);
        }
      }
    };
    SumsBuilder builder(brick.edge, count_leaves(brick) * leaf_capacity);
    for_each_leaf([&](const Record& stored, const Entry& entry) {
      if (StoredPatch::holds(stored)) return add_patch(StoredPatch(stored), brick, grid, builder);
      const PointLeaf leaf(stored);
      const auto add = [&](AttributeView<Colour> colours) {
        add_leaf(leaf, weight_of(entry), brick, grid, summing, colours, builder);
      };
      if (!summing.balanced) return add(leaf.colours());
      const auto record = summing.balanced->read(summing.balanced->entries()[entry.number]);
      add(record.items.empty() ? leaf.colours() : AttributeView(record.items));
    });
    const auto add_field = [&](std::size_t k, FieldSums& sums, const Grid<int>& numbers) {
      for_each_leaf([&](const Record& stored, const Entry& entry) {
        const PointLeaf leaf(stored);
        const FieldView values = leaf.field(summing.fields[k]);
        for_each_point_in(brick, leaf, weight_of(entry), grid, [&](std::size_t i, Vec3i at) {
          sums.add(numbers[at >> subvoxel_bits], values[i], 1);
        });
      });
    };
    write_sums(brick, builder, summing.labels, add_field, output);
  };
  std::vector<AnyLayer> others{leaves};
  if (summing.alike) others.push_back(*summing.alike);
  if (summing.balanced) others.push_back(*summing.balanced);
  return map_bricks<SumsLayer>(
      engine,
      {.name = "sums",
       .grain = 48,
       .more_bytes = memory,
       .kept = true,
       .packed = true,
       .items = [&](const Brick& brick) { return work_of_summing(located, brick); }},
      kernel, reads(located).taking(0), also_reads(others));
}

void sum_children(const Brick& brick, Output<SumsLayer>& output, const Near<SumsLayer>& children,
                  const std::vector<bool>& labels) {
  SumsBuilder builder(brick.edge, count_near(children.layer, children.window));
  for_each_record(children.layer, children.window, [&](const Entry& entry, Vec3i corner) {
    const auto record = children.layer.read(entry);
    builder.add_children(record.voxels, record.few_directions, record.many_directions, corner);
  });
  const auto add_field = [&](std::size_t k, FieldSums& sums, const Grid<int>& numbers) {
    for_each_record(children.layer, children.window, [&](const Entry& entry, Vec3i corner) {
      const auto record = children.layer.read(entry);
      const Array<double> values = record.values.subspan(k * record.voxels.size());
      for (std::size_t i = 0; i < record.voxels.size(); ++i)
        sums.add(numbers[(record.voxels[i].key.cell() + corner) >> 1], values[i],
                 record.voxels[i].count);
    });
  };
  write_sums(brick, builder, labels, add_field, output);
}

}  // namespace

Pyramid build_pyramid(Engine& engine, const LeafLayer& leaves, const Lattice& lattice, int levels,
                      const Summing& summing) {
  Pyramid pyramid{{}, leaves.id() + (summing.sights_only ? " sights" : ""), summing.labels};
  auto summed = Fingerprint::of(summing.colours, summing.greys.darkest, summing.greys.brightest,
                                summing.sights_only);
  for (std::size_t k = 0; k < summing.fields.size(); ++k)
    summed.add(Fingerprint::of(summing.fields[k], bool(summing.labels[k])));
  {
    const LocatedLayer located = engine.run({"locate", summed, {leaves}, lattice},
                                            [&] { return plan_locating(leaves, lattice); });
    pyramid.levels.push_back(sum_leaves(engine, leaves, located, summing));
  }
  extend_pyramid(engine, pyramid, levels);
  return pyramid;
}

Summing usual_summing(const Survey& survey) {
  return {.colours = survey.has_colours || !survey.greys.empty(),
          .greys = survey.has_colours ? GreyScale{} : survey.greys,
          .balanced = survey.colours};
}

Pyramid build_pyramid(Engine& engine, const MethodInput& input, int levels) {
  return build_pyramid(engine, input.points.all(), input.lattice, levels,
                       usual_summing(input.survey));
}

std::vector<Pyramid> build_field_pyramids(Engine& engine, const StoredPoints& points,
                                          const PointFields& fields, const Pyramid& sums) {
  std::vector<Pyramid> groups;
  for (std::size_t first = 0; first < fields.size(); first += fields_per_group) {
    Summing summing{.alike = sums.levels.front()};
    for (std::size_t k = first; k < std::min(fields.size(), first + fields_per_group); ++k) {
      summing.fields.push_back(find_field(points.fields, fields[k].name).value());
      summing.labels.push_back(fields[k].label);
    }
    groups.push_back(
        build_pyramid(engine, points.leaves, sums.lattice(), int(sums.levels.size()), summing));
  }
  return groups;
}

void extend_pyramid(Engine& engine, Pyramid& pyramid, int levels) {
  while (int(pyramid.levels.size()) < levels) {
    const SumsLayer finer = pyramid.levels.back();
    const auto memory = [&](const Brick& brick) {
      std::size_t voxels = 0, child_bytes = 0;
      for_each_record(finer, Window::around(brick, 0).coarser(-1), [&](const Entry& child, Vec3i) {
        voxels += child.info.count;
        child_bytes = std::max(child_bytes, child.memory_bytes());
      });
      return child_bytes + memory_for_sums(brick, voxels, pyramid.labels.size());
    };
    pyramid.levels.push_back(map_bricks<SumsLayer>(
        engine,
        {.name = "sums",
         .lattice = finer.lattice().coarser(1),
         .grain = 32,
         .more_bytes = memory,
         .kept = true,
         .packed = true,
         .items =
             [&](const Brick& brick) {
               return count_near(finer, Window::around(brick, 0).coarser(-1)) / 2;
             }},
        [&](const Brick& brick, Output<SumsLayer>& output, const Near<SumsLayer>& children) {
          sum_children(brick, output, children, pyramid.labels);
        },
        reads(finer).taking(0).reaching(0)));
  }
}

}  // namespace ashlar
