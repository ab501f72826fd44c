// Sharf et al., "Interactive Topology-aware Surface Reconstruction", 2007. See docs/field.md.

#include "src/methods/field/refinement.hpp"
#include "streaming/finish/decimation.hpp"
#include "streaming/methods/field/coarse.hpp"
#include "streaming/solid/point_normals.hpp"

namespace ashlar {
namespace {

using namespace field;

constexpr float stored_unit = 4096;
constexpr float far_value = 7.9F;
constexpr std::size_t most_regions = 100;
/// Weak regions are records of their own, at a level that no look-up of bricks meets.
constexpr int regions_level = -1;

/// The bounds are those of the zero set. The tag says whether the first voxel is inside.
void write_values(TaskOutput& output, const Brick& brick, const Grid<float>& values) {
  RecordInfo info{{brick.at}, 0, std::uint64_t(values[{}] < 0), {}};
  zero_set(values).cropped(brick.core()).for_each([&](Vec3i v) {
    info.bounds.add(v.as<double>());
  });
  std::vector<std::int16_t> packed;
  packed.reserve(brick.core().volume());
  for_each_voxel(brick.core(), [&](Vec3i v) {
    packed.push_back(
        std::int16_t(std::floor(std::clamp(values[v], -far_value, far_value) * stored_unit)));
  });
  output.shard().add(info, packed);
}

Grid<float> gather_values(const Layer& layer, const Window& window) {
  Grid<float> values(window.box, far_value);
  const Box core = Box::cube(window.brick_edge);
  for_each_brick(window, [&](Vec3l brick, Vec3i corner) {
    // No surface lies between a brick that is not stored and the next one along x that is.
    const std::span<const IndexEntry> rest = layer.entries_from(brick);
    if (rest.empty()) return;
    const RecordInfo& next = rest.front().info;
    const Box shared = core.moved(corner).clipped(window.box);
    if (next.key.cell == brick) {
      const Record record = layer.map(rest.front());
      const std::span<const std::int16_t> packed = record.array<std::int16_t>(0);
      for_each_voxel(shared, [&](Vec3i v) {
        const Vec3i at = v - corner;
        values[v] = float(packed[(at.z * window.brick_edge + at.y) * window.brick_edge + at.x]) /
                    stored_unit;
      });
    } else if (next.key.cell.y == brick.y && next.key.cell.z == brick.z && next.tag != 0) {
      for_each_voxel(shared, [&](Vec3i v) { values[v] = -far_value; });
    }
  });
  return values;
}

void write_regions(TaskOutput& output, Vec3l brick, std::vector<WeakRegion> regions) {
  regions = rank_and_merge(std::move(regions), most_regions);
  if (!regions.empty())
    output.shard().add({{brick, regions_level}, regions.size(), 0, {}}, regions);
}

Layer solve_coarse(Engine& engine, const Layer& scan, const MethodInput& input) {
  const auto solve = [&](TaskOutput& output) {
    CoarseField coarse(load_coarse_scan(scan));
    coarse.scribble(input.constraints);
    const Box box = coarse.values().box();
    const int edge = input.lattice.brick_edge;
    for_each_brick({coarse.placement().origin, box, edge}, [&](Vec3l at, Vec3i corner) {
      Grid<float> values(Box::cube(edge).grown(1), far_value);
      for_each_voxel(values.box().clipped(box.moved(-corner)),
                     [&](Vec3i v) { values[v] = coarse.values()[v + corner]; });
      write_values(output, {at, edge}, values);
    });
    write_regions(output, {}, coarse.weak_regions());
  };
  return engine.run_once("factorise", fingerprint_of(input.constraints), {scan}, [&] {
    return Task{72 * mebibyte, solve};
  });
}

/// The finest level writes mesh pieces in place of values.
Layer refine(Engine& engine, const Layer& above, const Pyramid& normals, int level,
             std::span<const Constraint> constraints) {
  const Lattice lattice = normals.lattice.coarser(level);
  const Layer& samples = normals.levels[level];
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Window window = Window::around(brick, refinement_halo);
    Window coarse = window.coarser(1);
    coarse.box = coarse.box.grown(1);
    std::vector<VoxelSum> near = gather<VoxelSum>(samples, window);
    std::ranges::sort(near, {}, &VoxelSum::key);
    const RefinedField refined(gather_values(above, coarse), near,
                               {constraints, lattice.voxel, window.origin, window.box},
                               brick.core());
    if (!refined.matters()) return;
    write_regions(output, brick.at,
                  refined.weak_regions({window.origin, lattice.voxel, normals.lattice.voxel}));
    if (level > 0) return write_values(output, brick, refined.values());
    const MeshPiece piece = refined.mesh();
    write_piece(output, brick, piece.vertices, piece.ghosts, piece.faces);
  };
  return engine.run(
      {"refine", {}, {above, samples}, [&] {
         BrickSet bricks(lattice.brick_edge);
         bricks.add_content(above, 6, 1);
         bricks.add_content(samples, 4);
         add_constraints(bricks, constraints, lattice.voxel, 4);
         return bricks.tasks(
             6, [&](const Brick& b) { return memory_near(samples, b, refinement_halo, 30, 240); },
             job);
       }});
}

std::vector<WeakRegion> collect_regions(Engine& engine, const std::vector<Layer>& levels,
                                        std::span<const Constraint> constraints) {
  const auto collect = [&](TaskOutput& output) {
    std::vector<WeakRegion> regions;
    for (const Layer& level : levels) {
      for (const IndexEntry& entry : level.entries()) {
        if (entry.info.key.level != regions_level) break;
        const Record record = level.map(entry);
        std::ranges::copy_if(
            record.array<WeakRegion>(0), std::back_inserter(regions),
            [&](const WeakRegion& region) { return !settled(region, constraints); });
        if (regions.size() > 100 * most_regions)
          regions = rank_and_merge(std::move(regions), 4 * most_regions);
      }
    }
    output.shard().add({}, rank_and_merge(std::move(regions), most_regions));
  };
  const Layer ranked = engine.run_once("weak-regions", {}, levels, [&] {
    return Task{4 * mebibyte, collect};
  });
  const Record record = ranked.map(ranked.entries().front());
  return {record.array<WeakRegion>(0).begin(), record.array<WeakRegion>(0).end()};
}

}  // namespace

MethodResult run_field(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;
  FitOptions fit = FitOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel,
                                            survey.fit_radius / voxel);
  fit.trust = 1;
  // Wider fits would crumple what the field has laid smoothly over the holes.
  fit.attempts = 1;
  const VoxelNormals normals =
      find_normals(engine, input,
                   std::max(levels_to_choose_from(survey, voxel), 1 + fit.level(fit.attempts - 1)));

  const Layer scan = store_coarse_scan(engine, normals, survey);
  std::vector<Layer> levels{solve_coarse(engine, scan, input)};
  for (int level = int(scan.total("level")) - 1; level >= 0; --level)
    levels.push_back(refine(engine, levels.back(), normals.pyramid, level, input.constraints));
  std::vector<WeakRegion> regions = collect_regions(engine, levels, input.constraints);

  const PrunedMesh pruned = remove_islands(engine, {levels.back(), input.lattice}, {0.5});
  for (const Layer& level : levels) engine.drop({level});
  const StoredMesh fitted = smooth_and_fit(engine, pruned.mesh, normals.pyramid, fit);
  MethodResult result{
      decimate_mesh(engine, fitted, {.error = 0.02F, .reach = 2, .longest_collapse = 0.5F}),
      pruned.islands,
      {}};
  engine.drop({pruned.mesh.pieces, fitted.pieces});
  result.normals = audit_normals(engine, input, normals);
  result.weak_regions = std::move(regions);
  result.review = scan;
  if (!normals.coarse.seeding.closed) result.warnings.emplace_back(open_scan_warning);
  return result;
}

}  // namespace ashlar
