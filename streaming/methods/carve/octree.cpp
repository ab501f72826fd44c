#include "streaming/methods/carve/octree.hpp"

#include "storage/record_cache.hpp"
#include "streaming/engine/agenda.hpp"
#include "streaming/engine/reuse.hpp"

namespace ashlar::carve {
namespace {

BitGrid gather_bits(const VotesLayer& layer, const Window& window,
                    Array<std::uint64_t> VotesRecord::*set) {
  BitGrid bits(window.box);
  const int edge = layer.lattice().brick_edge;
  for_each_brick(window, edge, [&](Vec3l brick, Vec3i corner) {
    for (const Entry entry : layer.find(brick)) {
      const auto record = layer.read(entry);
      if (!(record.*set).empty()) bits.paste(BitGrid(Box::cube(edge), record.*set), corner);
    }
  });
  return bits;
}

/// The finished levels of the store, by what they voted on.
class EarlierVotes {
 public:
  explicit EarlierVotes(const Store& store) {
    for (const StageFolder& folder : store.stages()) {
      if (folder.name() == "carve" && folder.sealed()) add(VotesLayer(AnyLayer(folder.path())));
    }
  }

  void add(const VotesLayer& layer) {
    if (!layer.dropped()) layers_.insert_or_assign(layer.totals().subject, layer);
  }
  void forget(const VotesLayer& layer) { layers_.erase(layer.totals().subject); }

  [[nodiscard]] std::optional<VotesLayer> find(Fingerprint subject) const {
    const auto found = layers_.find(as_total(subject));
    return found == layers_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  std::map<std::uint64_t, VotesLayer> layers_;
};

struct Level {
  const RangeMaps& maps;
  const Rules& rules;
  Lattice lattice;
  bool last;
  /// The level above the last hears no views. The last makes the same tests, and the voxels that
  /// they would have spared it are quickly found to be hidden.
  bool passed_over;
  std::size_t views;
  std::optional<VotesLayer> above;
  std::optional<VotesLayer> earlier = {};
  std::size_t earlier_views = 0;

  /// The voxels that touch the domain, and those that lie well within it.
  [[nodiscard]] std::array<Box, 2> domain_in(const Brick& brick) const {
    const auto voxel_of = [&](Vec3d p) {
      p = min(max(p / lattice.voxel - brick.corner().as<double>(), Vec3d::all(-4)),
              Vec3d::all(brick.edge + 4));
      return Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<int>();
    };
    const Box touching{voxel_of(rules.domain.low), voxel_of(rules.domain.high) + Vec3i::all(1)};
    return {touching, last ? touching : touching.grown(-1)};
  }

  [[nodiscard]] BitGrid open_above(const Brick& brick) const {
    return gather_bits(above.value(), Window::around(brick, 0).coarser(1), &VotesRecord::open);
  }
  [[nodiscard]] BitGrid candidates(const Brick& brick) const {
    return above ? open_above(brick).refined() : ~BitGrid(brick.core());
  }

  void hear_views(const Brick& brick, Ballot& ballot, const Output<VotesLayer>& output) const {
    const double half = brick.edge * lattice.voxel / 2;
    // No tile is wanted again before all the other views have passed, so only files are cached.
    RecordCache files(0);
    const RecordCache::Use use(&files);
    for (std::size_t view = 0; view < views && ballot.undecided(); ++view) {
      const SensorModel& model = maps.views[view].sensor.model;
      if (!model.cone(brick.corner().as<double>() * lattice.voxel + Vec3d::all(half) - model.origin,
                      1.25 * half))
        continue;
      output.stop_point();
      StoredDepthMap map(maps, view);
      CubeTest test(model, map, rules.tolerance);
      ballot.hear(test, view >= earlier_views);
    }
  }

  void vote(const Brick& brick, Output<VotesLayer>& output) const {
    const BitGrid all = candidates(brick);
    if (!all.any()) return;
    const std::array<Box, 2> domain = domain_in(brick);
    Ballot ballot(brick.core(), brick.corner(), lattice.voxel, rules.votes, last);
    BitGrid carved(brick.core());
    BitGrid open(brick.core());
    all.for_each([&](Vec3i v) {
      if (domain[0].contains(v)) {
        ballot.open(v);
      } else if (!rules.solid_beyond) {
        carved.set(v);
      }
    });
    if (earlier) {
      for (const Entry entry : earlier->find(brick.at)) {
        for (const auto record = earlier->read(entry); const Tally tally : record.tallies) {
          if (all[tally.key.cell()] && domain[0].contains(tally.key.cell())) ballot.recall(tally);
        }
      }
    }
    if (!passed_over) hear_views(brick, ballot, output);
    const std::vector<Tally> tallies = ballot.tallies();
    RecordInfo info{{brick.at}, tallies.size(), 0, {}};
    for (const Tally tally : tallies) {
      const Vec3i v = tally.key.cell();
      // The domain's wall is a surface too, where it parts free space from solid.
      const bool at_wall = !domain[1].contains(v) && ballot.carved(tally) == rules.solid_beyond;
      if (passed_over || at_wall || (tally.key.slot() & Tally::mixed) != 0) {
        open.set(v);
        info.bounds.add(v.as<double>());
      } else if (ballot.carved(tally)) {
        carved.set(v);
      }
    }
    if (last) all.for_each([&](Vec3i v) { info.bounds.add(v.as<double>()); });
    output.add(info, tallies, carved.words(),
               last ? std::span<const std::uint64_t>() : open.words());
  }

  [[nodiscard]] BrickWork work() const {
    const auto list = [this](BrickSet& bricks) {
      if (above) return bricks.add_content(*above);
      bricks.add_voxels((rules.domain.low / lattice.voxel).as<std::int64_t>() - Vec3l::all(2),
                        (rules.domain.high / lattice.voxel).as<std::int64_t>() + Vec3l::all(2));
    };
    const auto items = [this](const Brick& brick) { return open_above(brick).count(); };
    BrickWork work{lattice, std::max<std::size_t>(1, 128 / (views + 8)), list};
    if (above) work.items = items;
    return work;
  }

  /// Which votes are taken over changes neither the tasks nor their results.
  [[nodiscard]] Tasks<VotesLayer> plan(const Agenda& agenda, Fingerprint subject) const {
    Tasks<VotesLayer> tasks{agenda.tasks(
        [](const Brick& brick) {
          return 24 * brick.core().volume() + StoredDepthMap::memory_bytes;
        },
        [level = *this](const Brick& brick, TaskOutput& task) {
          Output<VotesLayer>::run(task, [&](auto& output) { level.vote(brick, output); });
        })};
    tasks.add_totals({as_total(subject)});
    return tasks;
  }
};

}  // namespace

BitGrid Octree::carved(const Window& window) const {
  // From the top down, with each level's window measured from the voxel that holds the origin.
  std::optional<BitGrid> bits;
  for (int level = int(levels.size()) - 1; level >= 0; --level) {
    const Vec3l origin = window.origin >> level;
    const Box box{
        (((window.origin + window.box.low.as<std::int64_t>()) >> level) - origin).as<int>(),
        (((window.origin + window.box.high.as<std::int64_t>()) >> level) - origin).as<int>() +
            Vec3i::all(1)};
    BitGrid own = gather_bits(levels[level], {origin, box}, &VotesRecord::carved);
    if (bits) own.paste(bits->refined(), ((origin >> 1) * 2 - origin).as<int>());
    bits = std::move(own);
  }
  return bits->cropped(window.box);
}

Octree carve_octree(Engine& engine, const RangeMaps& maps, const Lattice& lattice,
                    const Rules& rules, std::size_t group) {
  int top = 1;
  while (max_component(rules.domain.size()) > 24 * lattice.coarser(top).voxel) ++top;
  const std::vector<Fingerprint> prefixes = maps.name_prefixes();
  const auto [low, high] = rules.domain;
  const Fingerprint domain =
      Fingerprint::of(low.x, low.y, low.z, high.x, high.y, high.z, rules.solid_beyond);
  EarlierVotes known(engine.store());
  std::size_t recalled = 0;
  Octree octree{lattice, {}};
  for (std::size_t views = 0; views < maps.views.size();) {
    views = std::min(maps.views.size(), views + group);
    std::vector<VotesLayer> levels;
    for (int depth = top; depth >= 0; --depth) {
      Level level{maps,
                  rules,
                  lattice.coarser(depth),
                  depth == 0,
                  depth == 1,
                  views,
                  levels.empty() ? std::nullopt : std::optional(levels.front())};
      const auto subject = [&](std::size_t count) {
        return Fingerprint::of(code_revision(), prefixes[count], level.lattice.fingerprint(),
                               level.last, level.passed_over, rules.tolerance, rules.votes);
      };
      Stage stage{.name = "carve",
                  .options = Fingerprint::of(subject(views), domain),
                  .lattice = level.lattice,
                  .kept = true};
      if (level.above) stage.inputs.push_back(*level.above);
      const Agenda agenda(engine, stage, level.work());
      const auto plan = [&] {
        for (std::size_t count = views; count > 0 && !level.earlier; --count) {
          level.earlier = known.find(subject(count));
          level.earlier_views = level.earlier ? count : 0;
        }
        if (octree.levels.empty()) recalled = std::max(recalled, level.earlier_views);
        return level.plan(agenda, subject(views));
      };
      levels.insert(levels.begin(), engine.run(stage, plan));
      known.add(levels.front());
    }
    for (const VotesLayer& superseded : octree.levels) {
      known.forget(superseded);
      superseded.keep(false);
    }
    octree.levels = std::move(levels);
  }
  if (recalled > 0)
    engine.monitor().note("took over the votes of " + std::to_string(recalled) +
                          " views from the store");
  return octree;
}

}  // namespace ashlar::carve
