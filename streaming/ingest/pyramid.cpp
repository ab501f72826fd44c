#include "streaming/ingest/pyramid.hpp"

#include <algorithm>
#include <bit>
#include <memory>

#include "src/points/voxel_sums.hpp"
#include "storage/point_leaf.hpp"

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
  std::uint64_t leaf = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const Overlap&, const Overlap&) = default;
};

std::vector<Overlap> locate_leaf(const Layer& leaves, std::size_t number, const Quantizer& grid) {
  const IndexEntry& entry = leaves.entries()[number];
  const Bounds& bounds = entry.info.bounds;
  std::vector<Overlap> overlaps;
  if (grid.reach().contains(bounds.low) && grid.reach().contains(bounds.high)) {
    const Vec3l low = grid.brick(bounds.low);
    const Vec3l span = grid.brick(bounds.high) - low;
    if (max_component(span) <= 1) {
      for_each_voxel({{}, span.as<int>() + Vec3i::all(1)}, [&](Vec3i step) {
        overlaps.push_back({low + step.as<std::int64_t>(), number});
      });
      return overlaps;
    }
  }
  // The box of a sparse leaf can span any number of bricks, so its points decide.
  const PointLeaf leaf(leaves.map(entry));
  for (std::size_t i = 0; i < leaf.size(); ++i) {
    if (!grid.reach().contains(leaf.position(i))) continue;
    const Overlap overlap{grid.brick(leaf.position(i)), number};
    const auto recent = overlaps.end() - std::min<std::ptrdiff_t>(std::ssize(overlaps), 8);
    if (std::find(recent, overlaps.end(), overlap) == overlaps.end()) overlaps.push_back(overlap);
  }
  std::sort(overlaps.begin(), overlaps.end());
  overlaps.erase(std::unique(overlaps.begin(), overlaps.end()), overlaps.end());
  return overlaps;
}

std::vector<Task> plan_locating(const Layer& leaves, const Lattice& lattice) {
  const std::size_t total = leaves.entries().size();
  constexpr std::size_t step = 32;
  return tasks_over(
      (total + step - 1) / step, 8, [](std::size_t) { return 20 * mebibyte; },
      [=](std::size_t job, TaskOutput& output) {
        std::vector<Overlap> all;
        all.reserve(step * leaf_capacity);
        for (std::size_t leaf = job * step; leaf < std::min(total, (job + 1) * step); ++leaf) {
          const std::vector<Overlap> overlaps = locate_leaf(leaves, leaf, Quantizer(lattice));
          all.insert(all.end(), overlaps.begin(), overlaps.end());
        }
        output.shard().add({{{}, 0, int(job)}, all.size(), 0, {}}, all);
      });
}

void write_sums(const Brick& brick, const SumsBuilder& builder, TaskOutput& output) {
  const BrickSums sums = builder.finish();
  if (sums.voxels.empty()) return;
  output.tally("voxels", double(sums.voxels.size()));
  output.shard().add(describe(brick, sums.voxels), sums.voxels, sums.directions);
}

std::size_t memory_for_sums(const Brick& brick, std::size_t items) {
  return std::min(items, brick.core().volume()) * SumsBuilder::bytes_per_voxel + 2 * mebibyte;
}

/// Without a branch, which would be mispredicted at every other point.
std::vector<std::uint16_t> points_within(const PointLeaf& leaf, std::size_t count,
                                         const Bounds& box) {
  std::vector<std::uint16_t> numbers(count);
  std::size_t found = 0;
  const Vec3d low = box.low;
  const Vec3d high = box.high;
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3d p = leaf.position(i);
    numbers[found] = i;
    found += int(max_component(max(low - p, p - high)) <= 0);
  }
  numbers.resize(found);
  return numbers;
}

void add_leaf(const PointLeaf& leaf, std::size_t count, const Brick& brick, const Quantizer& grid,
              std::optional<double> brightest, SumsBuilder& builder) {
  const auto colours = leaf.colours();
  const auto normals = leaf.normals();
  const auto sights = leaf.sights();
  const Vec3l corner = brick.corner() * subvoxel;
  for (const std::uint16_t i : points_within(leaf, count, grid.around(brick))) {
    const Vec3d p = leaf.position(i);
    if (!grid.reach().contains(p)) continue;
    const Vec3l at = grid.subvoxels(p) - corner;
    if ((at.x | at.y | at.z) >> grid.brick_bits() != 0) continue;
    PackedDirection direction = normals[i];
    const PackedDirection sight = sights[i];
    if (direction == PackedDirection{}) {
      direction = sight;
    } else if (dot(direction.as<std::int64_t>(), sight.as<std::int64_t>()) < 0) {
      // A normal is sharper than a line of sight, but only the line of sight is sure of its sign.
      direction = (-direction.as<int>()).as<std::int16_t>();
    }
    builder.add_point(at.as<int>(), direction);
    if (!brightest || colours[i][3] == 0) continue;
    const Colour c = colours[i];
    const auto grey = std::uint8_t(std::min(255.0, 255 * intensity_of(c) / (*brightest + 1e-300)));
    builder.add_colour(at.as<int>(),
                       c[3] == 255 ? std::array{c[0], c[1], c[2]} : std::array{grey, grey, grey});
  }
}

std::vector<Task> plan_summing(const Layer& leaves, const Layer& located, const Lattice& lattice,
                               std::optional<double> brightest) {
  const auto overlaps = std::make_shared<std::vector<Overlap>>();
  std::size_t total = 0;
  for (const IndexEntry& entry : located.entries()) total += entry.info.count;
  overlaps->reserve(total);
  BrickSet bricks(lattice.brick_edge);
  for (const IndexEntry& entry : located.entries()) {
    const Record record = located.map(entry);
    for (const Overlap& overlap : record.array<Overlap>(0)) {
      overlaps->push_back(overlap);
      bricks.add(overlap.brick);
    }
  }
  std::sort(overlaps->begin(), overlaps->end());
  const auto leaves_of = [overlaps](const Brick& brick) {
    return std::span(
        std::lower_bound(overlaps->begin(), overlaps->end(), Overlap{brick.at, 0}),
        std::upper_bound(overlaps->begin(), overlaps->end(), Overlap{brick.at, UINT64_MAX}));
  };
  return bricks.tasks(
      32,
      [&](const Brick& brick) {
        return memory_for_sums(brick, leaves_of(brick).size() * leaf_capacity);
      },
      [=](const Brick& brick, TaskOutput& output) {
        SumsBuilder builder(brick.edge);
        for (const Overlap& overlap : leaves_of(brick)) {
          output.stop_point();
          const IndexEntry& entry = leaves.entries()[overlap.leaf];
          if (weight_of(entry) == 0) continue;
          add_leaf(PointLeaf(leaves.map(entry)), weight_of(entry), brick, Quantizer(lattice),
                   brightest, builder);
        }
        write_sums(brick, builder, output);
      });
}

std::vector<Task> plan_coarsening(const Layer& finer, int edge) {
  BrickSet bricks(edge);
  bricks.add_content(finer, 0, -1);
  const auto children = [](const Brick& brick) {
    return Window{brick.corner() * 2, Box::cube(2 * brick.edge), brick.edge};
  };
  return bricks.tasks(
      32,
      [&](const Brick& brick) {
        return 3 * memory_for_sums(brick, count_near(finer, children(brick))) / 2;
      },
      [=](const Brick& brick, TaskOutput& output) {
        SumsBuilder builder(edge);
        for_each_record(finer, children(brick), [&](const IndexEntry& entry, Vec3i corner) {
          const Record record = finer.map(entry);
          builder.add_children(record.array<VoxelSum>(0), record.array<DirectionSum>(1), corner);
        });
        write_sums(brick, builder, output);
      });
}

}  // namespace

Pyramid build_pyramid(Engine& engine, const Layer& leaves, const Lattice& lattice, int levels,
                      std::optional<double> brightest) {
  const Layer located = engine.run(
      {"locate",
       brightest ? Fingerprint::of(lattice.fingerprint(), *brightest) : lattice.fingerprint(),
       {leaves},
       [&] { return plan_locating(leaves, lattice); }});
  Pyramid pyramid{lattice, {}, leaves.id()};
  pyramid.levels.push_back(engine.run({"sums", {}, {leaves, located}, [&] {
                                         return plan_summing(leaves, located, lattice, brightest);
                                       }}));
  engine.drop({located});
  extend_pyramid(engine, pyramid, levels);
  return pyramid;
}

void extend_pyramid(Engine& engine, Pyramid& pyramid, int levels) {
  while (int(pyramid.levels.size()) < levels) {
    const Layer finer = pyramid.levels.back();
    pyramid.levels.push_back(engine.run(
        {"sums", {}, {finer}, [&] { return plan_coarsening(finer, pyramid.lattice.brick_edge); }}));
  }
}

}  // namespace ashlar
