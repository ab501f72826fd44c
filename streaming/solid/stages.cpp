#include "streaming/solid/stages.hpp"

#include <algorithm>
#include <memory>

#include "src/methods/crust/extraction.hpp"
#include "src/methods/crust/graph.hpp"
#include "src/methods/crust/grid_cut.hpp"
#include "src/methods/crust/orientation.hpp"
#include "src/methods/crust/seeds.hpp"
#include "streaming/model/label_layer.hpp"

namespace ashlar::crust {
namespace {

template <class Item>
Grid<std::uint32_t> gather_counts(const Layer& layer, const Window& window) {
  Grid<std::uint32_t> counts(window.box);
  for_each_item<Item>(layer, window,
                      [&](const Item& item) { counts[item.key.cell()] = item.count; });
  return counts;
}

Labels gather_guess(const StoredGuess& guess, const Brick& brick, int halo) {
  Window window = Window::around(brick, halo).coarser(guess.finer);
  window.box = window.box.grown(1);
  return gather_labels(guess.labels, window);
}

/// Tallies how well the scan's own directions agree with themselves and with the seeds.
void judge_directions(const Layer& samples, const Window& window, const Labels& labels,
                      TaskOutput& output) {
  const Grid<std::int8_t> side = side_field(labels, 0, labels.inside.box());
  // Integers, since the order of the samples depends on the bricks.
  std::array<std::int64_t, 4> sums{};
  for_each_item<Sample>(samples, window, [&](const Sample& sample) {
    if (sample.outward == Direction{}) return;
    const Vec3f given = sample.outward.as<float>();
    const Vec3f guessed = side_gradient(side, sample.key.cell());
    sums[0] += 127;
    sums[1] += int(norm(given));
    sums[2] += int(norm(given) * norm(guessed));
    sums[3] += int(dot(given, guessed));
  });
  output.tally("coherence", double(sums[1]) / double(sums[0] + 1));
  output.tally("agreement", double(sums[3]) / double(sums[2] + 1));
}

void write_seeds(const Layer& samples, const Window& scan, TaskOutput& output) {
  BitGrid occupied(scan.box.grown(most_dilation + 2));
  Grid<Direction> outward(scan.box);
  for_each_item<Sample>(samples, scan, [&](const Sample& sample) {
    occupied.set(sample.key.cell());
    outward[sample.key.cell()] = sample.outward;
  });
  const Seeds seeds = find_seeds(occupied, outward);
  // Until the cut has spoken, an open voxel is half inside.
  const auto labels_in = [&](Box box, Vec3i corner) {
    Labels labels{BitGrid(box), {}};
    labels.inside.paste(seeds.inside, -corner);
    BitGrid open(box);
    open.paste(seeds.open, -corner);
    open.for_each([&](Vec3i v) { labels.surface.push_back({CellKey(v, 0b101010)}); });
    return labels;
  };
  for_each_brick({scan.origin, occupied.box(), scan.brick_edge}, [&](Vec3l at, Vec3i corner) {
    const Brick brick{at, scan.brick_edge};
    write_labels(output, brick, labels_in(brick.core(), corner));
  });
  judge_directions(samples, scan, labels_in(scan.box.grown(2), {}), output);
  output.tally("enclosing", seeds.enclosing);
  output.tally("unscanned", seeds.unscanned);
  output.tally("gape", seeds.gape);
  output.tally("opening", norm(seeds.opening));
  // Either z or y is usually up.
  output.tally("underside",
               std::min(seeds.opening.y, seeds.opening.z) < -0.8 * norm(seeds.opening) ? 1 : 0);
  output.tally("shell", seeds.shell() ? 1 : 0);
}

}  // namespace

Window whole_scan(const Survey& survey, const Lattice& lattice, int margin) {
  const auto voxel_of = [&](Vec3d p) {
    p = p / lattice.voxel;
    return Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<std::int64_t>();
  };
  const Vec3l low = voxel_of(survey.extent.low);
  const Vec3l high = voxel_of(survey.extent.high) + Vec3l::all(1);
  const Vec3l centre = (low + high) >> 1;
  return {centre, Box{(low - centre).as<int>(), (high - centre).as<int>()}.grown(margin),
          lattice.brick_edge};
}

Densities measure_densities(Engine& engine, const Pyramid& pyramid, int level,
                            const Survey& survey) {
  const Lattice lattice = pyramid.lattice.coarser(level);
  const Window window = whole_scan(survey, lattice, 1);
  const auto measure = [&](TaskOutput& output) {
    output.tally("density",
                 background_density(gather_counts<VoxelSum>(pyramid.levels[level], window)));
  };
  const Layer result = engine.run_once("background", pyramid.counts_fingerprint(level), {}, [&] {
    return Task{8 * window.box.volume() + 16 * mebibyte, measure};
  });
  const double across = lattice.voxel / survey.sparse_spacing;
  return {across * across, result.total("density")};
}

Layer find_samples(Engine& engine, const Pyramid& pyramid, int level, const Layer* parents,
                   const Densities& densities) {
  const Layer& sums = pyramid.levels[level];
  const Layer& above = parents != nullptr ? *parents : pyramid.levels[level + 1];
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Window window = Window::around(brick, 2).coarser(1);
    const Record record = sums.map(sums.find(brick.at).front());
    const std::vector<Sample> samples =
        select_samples(record.array<VoxelSum>(0),
                       parents != nullptr ? gather_counts<Sample>(above, window)
                                          : gather_counts<VoxelSum>(above, window),
                       densities);
    if (!samples.empty()) output.shard().add(describe(brick, samples), samples);
  };
  const auto plan = [&] {
    BrickSet bricks(pyramid.lattice.brick_edge);
    bricks.add_content(sums);
    (void)above.entries();
    return bricks.tasks(
        64, [&](const Brick& brick) { return memory_near(sums, brick, 0, 4, 80); }, job);
  };
  const Fingerprint options =
      Fingerprint::of(pyramid.counts_fingerprint(level), densities.surface, densities.background,
                      parents != nullptr ? parents->id() : "");
  return engine.run({"occupy", options, {}, plan});
}

Seeding seed(Engine& engine, const Layer& samples, const Lattice& lattice, const Survey& survey) {
  const Window scan = whole_scan(survey, lattice, 1);
  const Layer labels = engine.run_once("seed", {}, {samples}, [&] {
    return Task{8 * scan.box.grown(2 * most_dilation).volume() + 8 * mebibyte,
                [&](TaskOutput& output) { write_seeds(samples, scan, output); }};
  });
  // Lines of sight cannot be wrong one by one, but a room's all point inwards. Normals may also
  // have been left unoriented, and are then of no use here.
  const double agreement = labels.total("agreement");
  const double enclosing = labels.total("enclosing");
  const bool shell = labels.total("shell") != 0;
  const bool sound = survey.has_sights ||
                     (labels.total("coherence") > 0.6 && (shell || std::abs(agreement) > 0.5));
  // An object may have parts too thin for this level, or no underside, or be scanned in patches all
  // round. A dome or the corner of a room encloses as much, but through one gaping hole.
  const double unscanned = labels.total("unscanned");
  const bool stands = labels.total("underside") != 0 || (sound && agreement > 0.5);
  const bool closed = (enclosing > 0.7 && unscanned < 0.05) ||
                      (enclosing > 0.8 + 0.45 * unscanned && unscanned < 0.35 &&
                       labels.total("opening") < (stands ? 0.27 : 0.2)) ||
                      (enclosing > 0.985 && unscanned >= 0.35 && labels.total("gape") < 0.75);
  return {labels,
          {hole_cost_for(labels.total("unscanned")), shell},
          !sound             ? 0
          : agreement < -0.3 ? -1
                             : 1,
          closed};
}

Layer orient(Engine& engine, const Layer& samples, const StoredGuess& guess, int edge, int trust) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const std::vector<Sample> oriented =
        orient_samples(gather<Sample>(samples, Window::around(brick, ray_length)),
                       gather_guess(guess, brick, ray_length), guess.finer, brick.core(), trust);
    // The bounds say how far the band may reach from this brick's samples.
    RecordInfo info{{brick.at}, oriented.size(), 0, {}};
    for (const Sample& sample : oriented) {
      const Vec3d at = sample.key.cell().as<double>();
      info.bounds.add(Bounds{at, at}.grown(sample.missed    ? missed_reach
                                           : sample.tangled ? guess_reach
                                                            : 0));
    }
    output.shard().add(info, oriented);
    output.tally("samples", double(oriented.size()));
    output.tally("missed", double(std::ranges::count(oriented, true, &Sample::missed)));
  };
  return engine.run(
      {"orient", Fingerprint::of(trust), {samples, guess.labels}, [&] {
         BrickSet bricks(edge);
         bricks.add_content(samples);
         return bricks.tasks(
             24, [&](const Brick& b) { return memory_near(samples, b, ray_length, 6, 72); }, job);
       }});
}

Layer spread(Engine& engine, const Layer& oriented, int edge) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    output.shard().add(
        oriented.find(brick.at).front().info,
        spread_orientation(gather<Sample>(oriented, Window::around(brick, spread_halo)),
                           brick.core()));
  };
  return engine.run(
      {"spread", {}, {oriented}, [&] {
         BrickSet bricks(edge);
         for (const IndexEntry& entry : oriented.entries()) bricks.add(entry.info.key.cell);
         return bricks.tasks(
             24, [&](const Brick& b) { return memory_near(oriented, b, spread_halo, 4, 100); },
             job);
       }});
}

Layer lay_band(Engine& engine, const Layer& oriented, const StoredGuess& guess,
               const Lattice& lattice, const BandOptions& options,
               std::span<const Constraint> constraints) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Band band =
        build_band(gather<Sample>(oriented, Window::around(brick, band_halo)),
                   gather_guess(guess, brick, band_halo), guess.finer, brick.core(), options,
                   {constraints, lattice.voxel, brick.corner(), brick.core().grown(band_halo)});
    if (band.voxels.empty()) return;
    output.shard().add(describe(brick, band.voxels), band.voxels, band.inside.words());
    output.tally("voxels", double(band.voxels.size()));
  };
  return engine.run(
      {"band",
       Fingerprint::of(options.hole_cost, options.shell, fingerprint_of(constraints)),
       {oriented, guess.labels},
       [&] {
         BrickSet bricks(lattice.brick_edge);
         add_constraints(bricks, constraints, lattice.voxel, guess_reach);
         bricks.add_content(oriented, options.shell ? 1 : 0);
         bricks.add_content(guess.labels, hole_reach(guess.finer), guess.finer);
         return bricks.tasks(
             12, [&](const Brick& b) { return memory_near(oriented, b, band_halo, 12, 72); }, job);
       }});
}

CutProblem cut_problem(const Layer& band, int edge, int cut_halo) {
  const auto load = [band, cut_halo](const Brick& brick, int block_edge) {
    return [voxels = gather<BandVoxel>(band, Window::around(brick, cut_halo + 1)),
            cutter = GridCutter(block_edge, cut_halo)](Box core) mutable {
      return cutter.cut(voxels, core);
    };
  };
  const auto memory = [band, cut_halo](const Brick& brick, int block_edge) {
    const std::size_t voxels = count_near(band, Window::around(brick, cut_halo + 1));
    // At worst every node is undecided, and the block's graph is spelled out.
    return GridCutter::memory_for(block_edge, cut_halo) + 64 * voxels + mebibyte +
           48 * edges_per_voxel * std::min(voxels, Box::cube(block_edge).grown(2).volume());
  };
  return {"cut", band, edge, load, memory, cut_halo};
}

Layer publish_labels(Engine& engine, const Layer& band, const ExactCut& cut, int edge) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Record record = band.map(band.find(brick.at).front());
    const std::span<const BandVoxel> voxels = record.array<BandVoxel>(0);
    const Window faces{brick.corner(), Box::cube(edge + 1), edge};
    write_labels(output, brick,
                 apply_cut({{voxels.begin(), voxels.end()},
                            BitGrid(brick.core(), record.array<std::uint64_t>(1))},
                           cut.inside(faces)));
  };
  return engine.run({"label", {}, {band, cut.layers()[0], cut.layers()[1]}, [&] {
                       BrickSet bricks(edge);
                       bricks.add_content(band);
                       return bricks.tasks(
                           96, [&](const Brick& b) { return memory_near(band, b, 1, 24, 72); },
                           job);
                     }});
}

Layer extract(Engine& engine, const Layer& labels, int edge) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const MeshPiece piece = extract_mesh(
        gather<SurfaceVoxel>(labels, Window::around(brick, extraction_halo)), brick.core());
    write_piece(output, brick, piece.vertices, piece.ghosts, piece.faces);
  };
  return engine.run(
      {"extract", {}, {labels}, [&] {
         BrickSet bricks(edge);
         bricks.add_content(labels, 1);
         return bricks.tasks(
             24, [&](const Brick& b) { return memory_near(labels, b, extraction_halo, 13, 240); },
             job);
       }});
}

}  // namespace ashlar::crust
