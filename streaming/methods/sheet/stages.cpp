#include "streaming/methods/sheet/stages.hpp"

#include <bit>
#include <map>

#include "src/methods/sheet/gaps.hpp"
#include "src/methods/sheet/meshing.hpp"
#include "src/methods/sheet/rims.hpp"
#include "src/methods/sheet/slab.hpp"
#include "src/methods/sheet/thinning.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar::sheet {
namespace {

constexpr auto by_key = [](const auto& a, const auto& b) { return a.key < b.key; };
constexpr std::size_t longest_hole = 16384;

template <class Item>
void write_items(TaskOutput& output, const Brick& brick, const std::vector<Item>& items) {
  if (!items.empty()) output.shard().add(describe(brick, items), items);
}

/// The voxels of the patches that one brick's loops make, which may fall into any brick.
class Patches {
 public:
  Patches(const Brick& brick, TaskOutput& output) : brick_(brick), output_(output) {}

  void add(Vec3i voxel) {
    const Vec3i step = voxel >> std::countr_zero(unsigned(brick_.edge));
    cells_[step].push_back({CellKey(voxel - step * brick_.edge), Cell::solid});
    if (++count_ % (1 << 18) == 0) flush();
  }

  void flush() {
    output_.stop_point();
    for (auto& [step, cells] : cells_) {
      std::sort(cells.begin(), cells.end(), by_key);
      cells.erase(
          std::unique(cells.begin(), cells.end(), [](Cell a, Cell b) { return a.key == b.key; }),
          cells.end());
      write_items(output_, {brick_.at + step.as<std::int64_t>(), brick_.edge}, cells);
    }
    cells_.clear();
  }

 private:
  const Brick& brick_;
  TaskOutput& output_;
  std::map<Vec3i, std::vector<Cell>> cells_;
  std::size_t count_ = 0;
};

void span_loops(const Layer& rims, const Brick& brick, const GapOptions& options,
                TaskOutput& output) {
  Owners owners(rims);
  const auto rims_at = [&](Vec3i at) -> std::span<const Rim> {
    const Vec3i step = at >> std::countr_zero(unsigned(brick.edge));
    at -= step * brick.edge;
    const Owners::Owner owner =
        owners.of({brick.at + step.as<std::int64_t>(), brick.edge}, CellKey(at));
    if (owner.record == nullptr) return {};
    const std::span<const Rim> all = owner.record->array<Rim>(0);
    return {std::ranges::lower_bound(all, CellKey(at), {}, &Rim::key),
            std::ranges::upper_bound(all, CellKey(at, 255), {}, &Rim::key)};
  };
  Patches patches(brick, output);
  const Record own = rims.map(rims.find(brick.at).front());
  for_each_loop(own.array<Rim>(0), brick.core(), longest_hole, rims_at, [&](const Loop& loop) {
    if (loop.outermost) return;
    const Membrane membrane(loop.points);
    const Vec3d start = brick.corner().as<double>() + loop.start.as<double>();
    const auto marks_it = [&](Vec3d p) {
      return membrane.distance(p - start) < 2 + membrane.width() / 4;
    };
    if (membrane.width() > options.width || std::ranges::any_of(options.kept, marks_it)) return;
    membrane.for_each_voxel([&](Vec3i voxel) { patches.add(loop.start + voxel); });
    output.tally("holes", 1);
  });
  patches.flush();
}

}  // namespace

Layer find_surfels(Engine& engine, const Layer& sums, int edge, const SurfelOptions& options) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Record record = sums.map(sums.find(brick.at).front());
    const std::span<const VoxelSum> voxels = record.array<VoxelSum>(0);
    const Bounds held = sums.find(brick.at).front().info.bounds;
    const auto centroids = [&](int halo) {
      const Window window{brick.corner(),
                          Box{held.low.as<int>(), held.high.as<int>() + Vec3i::all(1)}.grown(halo),
                          edge};
      return CentroidGrid(gather<VoxelSum>(sums, window), window.box, 0, {});
    };
    const std::vector<Surfel> surfels = fit_surfels(voxels, centroids, options);
    // The bounds say how far this brick's surfels reach.
    RecordInfo info{{brick.at}, surfels.size(), 0, {}};
    std::uint64_t flat = 0;
    std::uint64_t points = 0;
    for (auto surfel = surfels.begin(); const VoxelSum& voxel : voxels) {
      points += voxel.count;
      if (surfel == surfels.end() || surfel->key != voxel.key) continue;
      const Vec3d at = voxel.key.cell().as<double>();
      info.bounds.add(Bounds{at, at}.grown(reach_of(*surfel) + 1));
      info.tag = std::max<std::uint64_t>(info.tag, reach_of(*surfel) + 1);
      flat += (surfel++)->normal == Vec3f{} ? 0 : voxel.count;
    }
    if (!surfels.empty()) output.shard().add(info, surfels);
    output.tally("flat_points", double(flat));
    output.tally("points", double(points));
  };
  return engine.run(
      {"surfel",
       Fingerprint::of(options.least_radius, options.noise, options.points_per_voxel),
       {sums},
       [&] {
         BrickSet bricks(edge);
         bricks.add_content(sums);
         return bricks.tasks(
             12, [&](const Brick& b) { return memory_near(sums, b, options.halo(), 8, 150); }, job);
       }});
}

Layer voxelise(Engine& engine, const Layer& surfels, int edge, const SurfelOptions& options) {
  const int halo = options.halo() + int(4 * options.noise) + 2;
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    int reach = 0;
    for_each_record(surfels, Window::around(brick, halo), [&](const IndexEntry& entry, Vec3i) {
      reach = std::max(reach, int(entry.info.tag));
    });
    std::vector<Surfel> near;
    for_each_item<Surfel>(surfels, Window::around(brick, reach), [&](const Surfel& surfel) {
      if (brick.core().grown(reach_of(surfel) + 1).contains(surfel.key.cell()))
        near.push_back(surfel);
    });
    if (near.empty()) return;
    std::sort(near.begin(), near.end(), by_key);
    write_items(output, brick, lay_slab(near, brick.core()));
  };
  return engine.run({"slab", {}, {surfels}, [&] {
                       BrickSet bricks(edge);
                       bricks.add_content(surfels);
                       return bricks.tasks(
                           12,
                           [&](const Brick& b) {
                             return 80 * b.core().volume() + mebibyte +
                                    memory_near(surfels, b, halo, 0, 100);
                           },
                           job);
                     }});
}

Layer thin(Engine& engine, const Layer& cells, const std::optional<Layer>& patches, int edge) {
  const Layer& solid = patches ? *patches : cells;
  const auto collapse = [&](const Brick& brick, TaskOutput& output) {
    const Window window = Window::around(brick, collapse_halo);
    std::vector<Cell> all = gather<Cell>(solid, window);
    if (all.empty())
      return write_items(output, brick, gather<Cell>(cells, Window::around(brick, 0)));
    if (patches) {
      // Patches may overlap.
      std::sort(all.begin(), all.end(), by_key);
      all.erase(std::unique(all.begin(), all.end(), [](Cell a, Cell b) { return a.key == b.key; }),
                all.end());
      for_each_item<Cell>(cells, window, [&](Cell cell) { all.push_back(cell); });
    }
    write_items(output, brick, collapse_voxels(all, brick.core(), patches.has_value()));
  };
  const Layer collapsed =
      engine.run({"collapse", {}, {cells, solid}, [&] {
                    BrickSet bricks(edge);
                    bricks.add_content(cells, 4);
                    bricks.add_content(solid, 4);
                    return bricks.tasks(
                        patches ? 96 : 24,
                        [&](const Brick& b) {
                          return memory_near(cells, b, collapse_halo, 4, 72) +
                                 memory_near(solid, b, collapse_halo, 0, patches ? 72 : 0);
                        },
                        collapse);
                  }});
  const auto trim = [&](const Brick& brick, TaskOutput& output) {
    std::vector<Cell> kept = gather<Cell>(collapsed, Window::around(brick, 0));
    if (std::ranges::any_of(kept, [](Cell cell) { return (cell.bits & Cell::solid) != 0; })) {
      kept = trim_faces(gather<Cell>(collapsed, Window::around(brick, trim_halo)), brick.core());
    }
    write_items(output, brick, kept);
  };
  Layer trimmed = engine.run(
      {"trim", {}, {collapsed}, [&] {
         BrickSet bricks(edge);
         bricks.add_content(collapsed);
         return bricks.tasks(
             patches ? 96 : 24,
             [&](const Brick& b) { return memory_near(collapsed, b, trim_halo, 3, 120); }, trim);
       }});
  engine.drop({collapsed});
  return trimmed;
}

Layer span_gaps(Engine& engine, const Layer& faces, int edge, const GapOptions& options) {
  const Layer rims = engine.run(
      {"rims", {}, {faces}, [&] {
         BrickSet bricks(edge);
         bricks.add_content(faces, 1);
         return bricks.tasks(
             96, [&](const Brick& b) { return memory_near(faces, b, 3, 3, 64); },
             [&](const Brick& brick, TaskOutput& output) {
               write_items(output, brick,
                           find_rims(gather<Cell>(faces, Window::around(brick, 3)), brick.core()));
             });
       }});
  Fingerprint settings = Fingerprint::of(options.width);
  for (const Vec3d p : options.kept) settings.add(Fingerprint::of(p.x, p.y, p.z));
  Layer patches = engine.run({"gaps", settings, {rims}, [&] {
                                BrickSet bricks(edge);
                                bricks.add_content(rims);
                                return bricks.tasks(
                                    96, [](const Brick&) { return 16 * mebibyte; },
                                    [&](const Brick& brick, TaskOutput& output) {
                                      span_loops(rims, brick, options, output);
                                    });
                              }});
  engine.drop({rims});
  return patches;
}

Layer mesh(Engine& engine, const Layer& faces, int edge) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const MeshPiece piece =
        mesh_faces(gather<Cell>(faces, Window::around(brick, meshing_halo)), brick.core());
    write_piece(output, brick, piece.vertices, piece.ghosts, piece.faces);
  };
  return engine.run(
      {"extract", Fingerprint::of("sheet"), {faces}, [&] {
         BrickSet bricks(edge);
         bricks.add_content(faces, 1);
         return bricks.tasks(
             32, [&](const Brick& b) { return memory_near(faces, b, meshing_halo, 8, 320); }, job);
       }});
}

}  // namespace ashlar::sheet
