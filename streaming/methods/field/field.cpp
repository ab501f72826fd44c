// Sharf et al., "Interactive Topology-aware Surface Reconstruction", 2007. See
// docs/developers/field.md.

#include <fmt/core.h>
#include "src/methods/field/refinement.hpp"
#include "streaming/finish/decimation.hpp"
#include "streaming/finish/fitting.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/methods/field/coarse.hpp"
#include "streaming/solid/point_normals.hpp"
#include "streaming/surface/faceting.hpp"

namespace ashlar {
namespace {

using namespace field;

constexpr float stored_unit = 4096;
constexpr float far_value = 7.9F;
constexpr std::size_t most_regions = 100;
/// Weak regions are records of their own, at a level that no look-up of bricks meets.
constexpr int regions_level = -1;

/// Of the residual that the level above leaves, in the 2-norm. Solving further changes
/// no vertex that the fit would not move anyway.
constexpr double most_residual = 0.01;
/// A level is solved again, with more, until that is met. More still would outgrow the least
/// budget.
constexpr std::array sweep_counts{10, 16};

struct ResidualTotals {
  double first_residual = 0, last_residual = 0;
  ASHLAR_FIELDS(first_residual, last_residual)
};
using ResidualLayer = TotalsLayer<ResidualTotals>;

using RegionLayer = Layer<WeakRegion>;
/// In `stored_unit`s. The bounds are those of the zero set. The tag says whether the first voxel is
/// inside.
using ValueLayer = Layer<std::int16_t>;

void write_values(Output<ValueLayer>& output, const Brick& brick, const FieldGrid& values) {
  RecordInfo info{{brick.at}, 0, std::uint64_t(values[{}] < 0), {}};
  zero_set(values).cropped(brick.core()).for_each([&](Vec3i v) {
    info.bounds.add(v.as<double>());
  });
  std::vector<std::int16_t> packed(brick.core().volume());
  for_each_row(brick.core(), [&](Vec3i first) {
    const float* row = &values[first];
    std::int16_t* out = &packed[std::size_t(first.z * brick.edge + first.y) * brick.edge];
    for (int x = 0; x < brick.edge; ++x) {
      const float scaled = std::min(std::max(row[x], -far_value), far_value) * stored_unit;
      out[x] = std::int16_t(int(scaled) - int(scaled < float(int(scaled))));
    }
  });
  output.add(info, packed);
}

FieldGrid gather_values(const ValueLayer& layer, const Window& window) {
  FieldGrid values(window.box, far_value);
  const int edge = layer.lattice().brick_edge;
  const auto stored = [&](const Entry& entry, Vec3i corner) {
    const auto packed = layer.read(entry);
    const Box shared = Box::cube(edge).moved(corner).clipped(window.box);
    for_each_row(shared, [&](Vec3i v) {
      const Vec3i at = v - corner;
      const std::int16_t* row = &packed.items[(at.z * edge + at.y) * edge + at.x];
      float* out = &values[v];
      for (int x = 0; x < shared.size().x; ++x) out[x] = float(row[x]) / stored_unit;
    });
  };
  for_each_brick_by_side(layer, window, stored, [&](Box inside) {
    for_each_voxel(inside.clipped(window.box), [&](Vec3i v) { values[v] = -far_value; });
  });
  return values;
}

void write_regions(TaskOutput& output, Vec3l brick, std::vector<WeakRegion> regions) {
  regions = rank_and_merge(std::move(regions), most_regions);
  if (!regions.empty())
    Output<RegionLayer>(output).add({{brick, regions_level}, regions.size(), 0, {}}, regions);
}

ValueLayer solve_coarse(Engine& engine, const CoarseLayer& scan, const MethodInput& input) {
  const auto solve = [&](Output<ValueLayer>& output) {
    CoarseField coarse(load_coarse_scan(scan));
    coarse.scribble(input.constraints);
    const Box box = coarse.values().box();
    const int edge = input.lattice.brick_edge;
    for_each_brick({coarse.placement().origin, box}, edge, [&](Vec3l at, Vec3i corner) {
      FieldGrid values(Box::cube(edge).grown(1), far_value);
      for_each_voxel(values.box().clipped(box.moved(-corner)),
                     [&](Vec3i v) { values[v] = coarse.values()[v + corner]; });
      write_values(output, {at, edge}, values);
    });
    write_regions(output.task(), {}, coarse.weak_regions());
  };
  return engine.run_once<ValueLayer>({"factorise",
                                      fingerprint_of(input.constraints),
                                      {scan},
                                      input.lattice.coarser(scan.totals().level)},
                                     72 * mebibyte, solve);
}

/// \tparam L values, or on the finest level mesh pieces
template <class L>
L sweep_level(Engine& engine, const ValueLayer& above, const Pyramid& normals, int level,
              std::span<const Constraint> constraints, int sweeps) {
  const Lattice lattice = normals.lattice().coarser(level);
  const auto kernel = [&](const Brick& brick, Output<L>& output, const Near<SumsLayer>& samples,
                          const Near<ValueLayer>& coarse) {
    const Window& window = samples.window;
    const std::vector<VoxelSum> near = in_key_order(samples.gathered());
    const RefinedField refined(gather_values(above, coarse.window), near,
                               {constraints, lattice.voxel, window.origin, window.box},
                               brick.core(), sweeps);
    if (!refined.matters()) return;
    Output<ResidualLayer>::run(output.task(), [&](auto& sums) {
      sums.totals = {refined.residuals().first, refined.residuals().last};
    });
    write_regions(output.task(), brick.at,
                  refined.weak_regions({window.origin, lattice.voxel, normals.lattice().voxel}));
    if constexpr (std::is_same_v<L, MeshLayer>) {
      write_brick(output, brick, refined.mesh());
    } else {
      write_values(output, brick, refined.values());
    }
  };
  return map_bricks<L>(
      engine,
      {.name = "refine",
       .grain = 8,
       .bytes_per_voxel = 30,
       .more_bricks = [&](BrickSet& bricks) { bricks.add_constraints(constraints, 4); }},
      kernel, reads(normals.levels[level], refinement_halo(sweeps)).taking(240).reaching(4),
      reads(above, refinement_halo(sweeps)).taking(0).with_margin(1).reaching(6));
}

/// \param worst_residual is raised to this level's
template <class L>
L refine(Engine& engine, const ValueLayer& above, const Pyramid& normals, int level,
         std::span<const Constraint> constraints, double& worst_residual) {
  for (const int* sweeps = sweep_counts.begin();; ++sweeps) {
    L solved = sweep_level<L>(engine, above, normals, level, constraints, *sweeps);
    const ResidualTotals sums = ResidualLayer(solved).totals();
    const double residual = std::sqrt(sums.last_residual / (sums.first_residual + 1));
    if (residual > most_residual && sweeps + 1 != sweep_counts.end()) continue;
    worst_residual = std::max(worst_residual, residual);
    return solved;
  }
}

std::vector<WeakRegion> collect_regions(Engine& engine, const std::vector<AnyLayer>& levels,
                                        std::span<const Constraint> constraints) {
  const auto collect = [&](Output<RegionLayer>& output) {
    std::vector<WeakRegion> regions;
    for (const AnyLayer& level : levels) {
      for (const Entry entry : level.entries()) {
        if (entry.info.key.level != regions_level) break;
        std::ranges::copy_if(
            RegionLayer(level).read(entry).items, std::back_inserter(regions),
            [&](const WeakRegion& region) { return !settled(region, constraints); });
        if (regions.size() > 100 * most_regions)
          regions = rank_and_merge(std::move(regions), 4 * most_regions);
      }
    }
    output.add({}, rank_and_merge(std::move(regions), most_regions));
  };
  const auto ranked =
      engine
          .run_once<RegionLayer>({.name = "weak-regions", .inputs = levels, .kept = true},
                                 4 * mebibyte, collect)
          .read();
  return {ranked.items.begin(), ranked.items.end()};
}

/// \param regions gets the weak ones of all levels
StoredMesh solve_levels(Engine& engine, const CoarseLayer& scan, const Pyramid& normals,
                        const MethodInput& input, std::vector<WeakRegion>& regions,
                        double& residual) {
  ValueLayer values = solve_coarse(engine, scan, input);
  std::vector<AnyLayer> levels{values};
  for (int level = scan.totals().level - 1; level > 0; --level)
    levels.push_back(
        values = refine<ValueLayer>(engine, values, normals, level, input.constraints, residual));
  StoredMesh mesh{refine<MeshLayer>(engine, values, normals, 0, input.constraints, residual)};
  levels.push_back(mesh.pieces);
  regions = collect_regions(engine, levels, input.constraints);
  return mesh;
}

MethodResult run_field(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;
  FitOptions fit = fit_options_for(survey, voxel);
  fit.trust = 1;
  // Wider fits would crumple what the field has laid smoothly over the holes.
  fit.attempts = 1;
  const VoxelNormals normals =
      find_normals(engine, input,
                   std::max(levels_to_choose_from(survey, voxel), 1 + fit.level(fit.attempts - 1)));

  const CoarseLayer scan = store_coarse_scan(engine, normals, survey);
  std::vector<WeakRegion> regions;
  double residual = 0;
  PrunedMesh pruned = remove_islands(
      engine, solve_levels(engine, scan, normals.pyramid, input, regions, residual), {0.5});
  StoredMesh fitted = smooth_and_fit(engine, std::move(pruned.mesh), normals.pyramid, fit);
  // A handle that a person has asked for stays, however small.
  if (input.constraints.empty()) fitted = close_handles(engine, fitted);
  fitted = facet_mesh(engine, input, fitted, false);
  MethodResult result{
      decimate_mesh(engine, fitted, {.error = 0.02F, .reach = 2, .longest_collapse = 0.5F}),
      pruned.islands,
      {}};

  result.normals = audit_normals(engine, input, normals);
  result.weak_regions = std::move(regions);
  result.review = scan;
  result.residual = residual;
  if (residual > most_residual) {
    result.warnings.push_back(
        fmt::format("the field's residual is {:.2g}, over {:g}, so weak regions may be misplaced; "
                    "try a larger --voxel",
                    residual, most_residual));
  }
  if (!normals.coarse.seeding.closed) result.warnings.emplace_back(open_scan_warning);
  return result;
}

}  // namespace

Method field_method() {
  return {.name = "field", .run = run_field, .closed = true, .suits = "solids"};
}

}  // namespace ashlar
