#include "streaming/methods/sheet/gap_stages.hpp"

#include <bit>
#include <map>

#include "src/mesh/core/triangle_distance.hpp"
#include "src/methods/sheet/bridges.hpp"
#include "src/methods/sheet/gaps.hpp"
#include "streaming/engine/components.hpp"
#include "streaming/engine/owners.hpp"

namespace ashlar::sheet {
namespace {

constexpr std::size_t longest_hole = 16384;

/// The voxels of the patches that one brick's loops make, which may fall into any brick.
class Patches {
 public:
  Patches(const Brick& brick, Output<CellLayer>& output) : brick_(brick), output_(output) {}

  void add(Vec3i voxel) {
    const Vec3i step = voxel >> std::countr_zero(unsigned(brick_.edge));
    cells_[step].push_back({CellKey(voxel - step * brick_.edge), Cell::solid});
    if (++count_ % (1 << 18) == 0) flush();
  }

  void flush() {
    output_.stop_point();
    for (auto& [step, cells] : cells_) {
      std::ranges::sort(cells, {}, &Cell::key);
      cells.erase(
          std::unique(cells.begin(), cells.end(), [](Cell a, Cell b) { return a.key == b.key; }),
          cells.end());
      write_brick(output_, {brick_.at + step.as<std::int64_t>(), brick_.edge}, cells);
    }
    cells_.clear();
  }

 private:
  const Brick& brick_;
  Output<CellLayer>& output_;
  std::map<Vec3i, std::vector<Cell>> cells_;
  std::size_t count_ = 0;
};

/// The items of a voxel of any brick. They are valid until the next look-up.
template <class L>
Array<ItemOf<L>> items_at(Owners<L>& owners, const Brick& brick, Vec3i at) {
  const Vec3i step = at >> std::countr_zero(unsigned(brick.edge));
  at -= step * brick.edge;
  const auto owner = owners.of({brick.at + step.as<std::int64_t>(), brick.edge}, CellKey(at));
  if (owner.record == nullptr) return {};
  const Array<ItemOf<L>> all = owner.record->items;
  return {std::ranges::lower_bound(all, CellKey(at), {}, &ItemOf<L>::key),
          std::ranges::upper_bound(all, CellKey(at, 255), {}, &ItemOf<L>::key)};
}

void span_loops(const Layer<Rim>& rims, const CellLayer& faces, const Brick& brick,
                const GapOptions& options, Output<CellLayer>& output) {
  Owners owners(rims);
  Owners cells(faces);
  const auto rims_at = [&](Vec3i at) { return items_at(owners, brick, at); };
  Patches patches(brick, output);
  const auto own = rims.read(brick);
  for_each_loop(own.items, brick.core(), longest_hole, rims_at, [&](const Loop& loop) {
    if (loop.outermost) return;
    const Membrane membrane(loop.points);
    const Vec3d start = brick.corner().as<double>() + loop.start.as<double>();
    const auto marks_it = [&](Vec3d p) {
      return membrane.distance(p - start) < 2 + membrane.width() / 4;
    };
    if (membrane.width() > options.width || std::ranges::any_of(options.kept, marks_it)) return;
    membrane.for_each_empty_voxel(
        loop.points,
        [&](Vec3i voxel) { return !items_at(cells, brick, loop.start + voxel).empty(); },
        [&](Vec3i voxel) { patches.add(loop.start + voxel); });
    ++output.totals.holes;
  });
  patches.flush();
}

Fingerprint fingerprint_of(const GapOptions& options) {
  Fingerprint settings = Fingerprint::of(options.width);
  for (const Vec3d p : options.kept) settings.add(Fingerprint::of(p.x, p.y, p.z));
  return settings;
}

Layer<BoundaryRim> name_boundaries(Engine& engine, const Layer<Rim>& rims) {
  const auto label = [&](const Brick& brick, Output<PartsLayer>& output, const Near<Layer<Rim>>&) {
    write_parts(output, {key_of(brick), 0, 0, {}},
                label_stretches(rims.read(brick).items, brick.core()).parts);
  };
  const auto parts = map_bricks<PartsLayer>(engine, {.name = "stretches", .grain = 512}, label,
                                            reads(rims).taking(80));
  const ComponentsLayer joined = join_parts(engine, "stretches", parts);
  const auto name = [&](const Brick& brick, Output<Layer<BoundaryRim>>& output,
                        const Near<Layer<Rim>>&, Declared) {
    const auto own = rims.read(brick);
    const std::vector<PartComponent> boundaries = components_in(joined, brick);
    const Stretches stretches = label_stretches(own.items, brick.core());
    std::vector<BoundaryRim> named;
    for (std::size_t i = 0; i < own.items.size(); ++i)
      named.push_back({own.items[i].key, std::uint32_t(boundaries[stretches.of_rim[i]].number),
                       own.items[i].away});
    write_brick(output, brick, named);
  };
  return map_bricks<Layer<BoundaryRim>>(engine, {.name = "boundaries", .grain = 512}, name,
                                        reads(rims).taking(100), also_reads({joined}));
}

}  // namespace

Layer<Rim> list_rims(Engine& engine, const CellLayer& faces) {
  return map_bricks<Layer<Rim>>(engine, {.name = "rims", .grain = 96, .bytes_per_voxel = 3},
                                find_rims, reads(faces, 3).taking(64).reaching(1));
}

CellLayer bridge_gaps(Engine& engine, const CellLayer& faces, const Layer<Rim>& rims,
                      const GapOptions& options) {
  const int length = int(std::min<double>(options.width, longest_bridge));
  const auto kernel = [&](const Brick& brick, Output<CellLayer>& output,
                          const Near<Layer<BoundaryRim>>& named, const Near<CellLayer>& cells) {
    Patches patches(brick, output);
    for (const auto& [from, to] :
         find_bridges(named.gathered(), cells.gathered(), brick.core(), length)) {
      const Vec3d a = brick.corner().as<double>() + from.as<double>();
      const Vec3d b = brick.corner().as<double>() + to.as<double>();
      const auto marks_it = [&](Vec3d p) {
        return squared_distance(p, a, b) < options.width * options.width;
      };
      if (std::ranges::any_of(options.kept, marks_it)) continue;
      ++output.totals.bridges;
      for_each_voxel_along(from, to, [&](Vec3i voxel) { patches.add(voxel); });
    }
    patches.flush();
  };
  return map_bricks<CellLayer>(engine,
                               {.name = "bridges",
                                .options = fingerprint_of(options),
                                .grain = 96,
                                .bytes_per_voxel = 1,
                                .more_bytes = [](const Brick&) { return 6 * mebibyte; }},
                               kernel, reads(name_boundaries(engine, rims), length + bridge_margin),
                               reads(faces, length + bridge_margin));
}

CellLayer span_gaps(Engine& engine, const CellLayer& faces, const Layer<Rim>& rims,
                    const GapOptions& options) {
  return map_bricks<CellLayer>(
      engine,
      {.name = "gaps",
       .options = fingerprint_of(options),
       .grain = 96,
       .more_bytes = [&](const Brick&) { return 15 * mebibyte + 8 * faces.largest_record(); }},
      [&](const Brick& brick, Output<CellLayer>& output, const Near<Layer<Rim>>&, Declared) {
        span_loops(rims, faces, brick, options, output);
      },
      reads(rims), also_reads({faces}));
}

}  // namespace ashlar::sheet
