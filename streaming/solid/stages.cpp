#include "streaming/solid/stages.hpp"

#include <algorithm>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "src/solid/extraction.hpp"
#include "src/solid/graph.hpp"
#include "src/solid/grid_cut.hpp"
#include "src/solid/orientation.hpp"
#include "src/surface/planes.hpp"

namespace ashlar::solid {

namespace {

/// A cutter leaves its grid clear, so the next brick takes it over and need not clear megabytes.
class SpareCutters {
 public:
  /// \pre the arguments are always the same, and this outlives the result
  std::shared_ptr<GridCutter> borrow(int edge, int halo) {
    std::unique_ptr<GridCutter> cutter;
    if (const std::lock_guard lock(mutex_); !idle_.empty()) {
      cutter = std::move(idle_.back());
      idle_.pop_back();
    }
    if (!cutter) cutter = std::make_unique<GridCutter>(edge, halo);
    return {cutter.release(), [this](GridCutter* used) {
              std::unique_ptr<GridCutter> owned(used);
              const std::lock_guard lock(mutex_);
              if (std::uncaught_exceptions() == 0) idle_.push_back(std::move(owned));
            }};
  }

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<GridCutter>> idle_;
};

}  // namespace

SampleLayer orient(Engine& engine, const SampleLayer& samples, const LabelLayer& guess, int trust) {
  const auto kernel = [&](const Brick& brick, Output<SampleLayer>& output,
                          const Near<SampleLayer>& near, const Near<LabelLayer>& labels) {
    const std::vector<Sample> oriented =
        orient_samples(near.gathered(), labels.gathered(), labels.levels_up, brick.core(), trust);
    // The bounds say how far the band may reach from this brick's samples.
    RecordInfo info{key_of(brick), oriented.size(), 0, {}};
    for (const Sample& sample : oriented) {
      const Vec3d at = sample.key.cell().as<double>();
      info.bounds.add(Bounds{at, at}.grown(sample.missed    ? missed_reach
                                           : sample.tangled ? guess_reach
                                                            : 0));
    }
    output.add(info, oriented);
    output.totals = {oriented.size(),
                     std::uint64_t(std::ranges::count(oriented, true, &Sample::missed))};
  };
  return map_bricks<SampleLayer>(
      engine,
      {.name = "orient", .options = Fingerprint::of(trust), .grain = 48, .bytes_per_voxel = 6},
      kernel, reads(samples, ray_length), reads(guess, ray_length).with_margin(1));
}

SampleLayer spread(Engine& engine, const SampleLayer& oriented) {
  const auto kernel = [&](const Brick& brick, Output<SampleLayer>& output,
                          const Near<SampleLayer>& near) {
    output.add(oriented.entry_of(brick).info, spread_orientation(near.gathered(), brick.core()));
  };
  return map_bricks<SampleLayer>(engine, {.name = "spread", .grain = 64, .bytes_per_voxel = 4},
                                 kernel, reads(oriented, spread_halo).taking(100));
}

SumsLayer fit_sample_planes(Engine& engine, const SampleLayer& oriented, const SumsLayer& sums) {
  const auto kernel = [](std::vector<Sample> samples, std::vector<VoxelSum> all, Box core) {
    all = in_key_order(std::move(all));
    std::vector<VoxelSum> voxels;
    for (const Sample& sample : in_key_order(std::move(samples)))
      voxels.emplace_back(*find_key<VoxelSum>(all, sample.key)).outward = sample.outward;
    // The samples' directions tell the side, as lines of sight do, and stand in for a lacking
    // plane.
    const std::vector<Surfel> planes = fit_planes(voxels, Below(core), core, Evidence::sights);
    std::erase_if(voxels, [&](const VoxelSum& voxel) { return !core.contains(voxel.key.cell()); });
    for (VoxelSum& voxel : voxels) {
      const Surfel* plane = find_key<Surfel>(planes, voxel.key);
      if (plane != nullptr && plane->is(Surfel::oriented))
        voxel.outward = pack_direction(plane->normal());
    }
    return voxels;
  };
  return map_bricks<SumsLayer>(engine, {.name = "sample-planes", .grain = 12, .bytes_per_voxel = 7},
                               kernel, reads(oriented, plane_halo),
                               reads(sums, plane_halo).taking(200));
}

BandLayer lay_band(Engine& engine, const SampleLayer& oriented, const LabelLayer& guess,
                   const BandOptions& options, std::span<const Constraint> constraints,
                   const std::optional<SumsLayer>& planes) {
  const Lattice lattice = oriented.lattice();
  const auto kernel = [&](const Brick& brick, Output<BandLayer>& output,
                          const Near<SampleLayer>& samples, const Near<LabelLayer>& labels,
                          Declared) {
    std::optional<Continuation> continuation;
    if (planes) {
      const int up = planes->lattice().levels_above(lattice);
      const Window own = Window::around(brick, 0),
                   window = own.coarser(up).grown(continuation_halo);
      continuation.emplace(gather(*planes, window), window.box, up, own.remainder(up));
    }
    const Band band =
        build_band(samples.gathered(), labels.gathered(), labels.levels_up, brick.core(), options,
                   {constraints, lattice.voxel, brick.corner(), samples.window.box},
                   continuation ? &*continuation : nullptr);
    if (band.voxels.empty()) return;
    output.add(describe(brick, band.voxels), band.voxels, band.inside.words());
    output.totals.voxels = band.voxels.size();
  };
  return map_bricks<BandLayer>(
      engine,
      {.name = "band",
       .options = Fingerprint::of(options.hole_cost, options.shell, options.finest,
                                  fingerprint_of(constraints)),
       .grain = 24,
       .bytes_per_voxel = planes ? 16U : 12U,
       .more_bricks = [&](BrickSet& bricks) { bricks.add_constraints(constraints, guess_reach); }},
      kernel, reads(oriented, band_halo).reaching(options.shell ? 1 : 0),
      reads(guess, band_halo)
          .with_margin(1)
          .reaching(hole_reach(guess.lattice().levels_above(lattice))),
      also_reads(planes ? std::vector<AnyLayer>{*planes} : std::vector<AnyLayer>{}));
}

CutProblem cut_problem(const BandLayer& band, int cut_halo) {
  const auto load = [band, cut_halo, spare = std::make_shared<SpareCutters>()](const Brick& brick,
                                                                               int block_edge) {
    return [voxels = gather(band, Window::around(brick, cut_halo + 1)),
            cutter = spare->borrow(block_edge, cut_halo)](Box core) {
      return cutter->cut(voxels, core);
    };
  };
  const auto memory = [band, cut_halo](const Brick& brick, int block_edge) {
    const std::size_t voxels = count_near(band, Window::around(brick, cut_halo + 1));
    // At worst every node is undecided, and the block's graph is spelled out.
    return GridCutter::memory_for(block_edge, cut_halo) + 64 * voxels + mebibyte +
           48 * edges_per_voxel * std::min(voxels, Box::cube(block_edge).grown(2).volume());
  };
  return {"cut", band, load, memory, cut_halo};
}

LabelLayer publish_labels(Engine& engine, const BandLayer& band, const ExactCut& cut) {
  const auto kernel = [&](const Brick& brick, Output<LabelLayer>& output, const Near<BandLayer>&,
                          const ExactCut&) {
    const auto own = band.read(brick);
    write_brick(
        output, brick,
        apply_cut({{own.voxels.begin(), own.voxels.end()}, BitGrid(brick.core(), own.inside)},
                  cut.inside({brick.corner(), Box::cube(brick.edge + 1)})));
  };
  return map_bricks<LabelLayer>(
      engine, {.name = "label", .grain = 192, .bytes_per_voxel = 24, .kept = true}, kernel,
      reads(band, 1), reads(cut));
}

StoredMesh extract(Engine& engine, const LabelLayer& labels) {
  return {map_bricks<MeshLayer>(
      engine, {.name = "extract", .grain = 64, .bytes_per_voxel = 13}, extract_mesh,
      reads(Layer<SurfaceVoxel>(labels), extraction_halo).taking(240).reaching(1))};
}

}  // namespace ashlar::solid
