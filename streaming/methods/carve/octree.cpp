#include "streaming/methods/carve/octree.hpp"

#include "src/methods/carve/ballot.hpp"

namespace ashlar::carve {
namespace {

constexpr std::size_t tallies_array = 0;
constexpr std::size_t carved_array = 1;
constexpr std::size_t open_array = 2;

BitGrid gather_bits(const Layer& layer, const Window& window, std::size_t array) {
  BitGrid bits(window.box);
  for_each_brick(window, [&](Vec3l brick, Vec3i corner) {
    for (const IndexEntry& entry : layer.find(brick)) {
      const Record record = layer.map(entry);
      const std::span<const std::uint64_t> words = record.array<std::uint64_t>(array);
      if (!words.empty()) bits.paste(BitGrid(Box::cube(window.brick_edge), words), corner);
    }
  });
  return bits;
}

/// The finished levels of the store, by what they voted on. A stage says that in its totals, which
/// hold 53 bits.
class EarlierVotes {
 public:
  explicit EarlierVotes(const Store& store) {
    for (const StageFolder& folder : store.stages()) {
      if (folder.name() == "carve" && folder.sealed()) add(Layer(folder.path()));
    }
  }

  static double as_total(Fingerprint subject) { return double(subject.value() >> 11U); }

  void add(const Layer& layer) {
    if (layer.total(dropped_total) == 0) layers_.insert_or_assign(layer.total("subject"), layer);
  }
  void forget(const Layer& layer) { layers_.erase(layer.total("subject")); }

  [[nodiscard]] std::optional<Layer> find(Fingerprint subject) const {
    const auto found = layers_.find(as_total(subject));
    return found == layers_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  std::map<double, Layer> layers_;
};

struct Level {
  const RangeMaps& maps;
  const Rules& rules;
  Lattice lattice;
  bool last;
  std::size_t views;
  std::optional<Layer> above;
  std::optional<Layer> earlier = {};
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

  [[nodiscard]] BitGrid candidates(const Brick& brick) const {
    if (!above) return ~BitGrid(brick.core());
    return gather_bits(*above, Window::around(brick, 0).coarser(1), open_array).refined();
  }

  void hear_views(const Brick& brick, Ballot& ballot, const TaskOutput& output) const {
    const double half = brick.edge * lattice.voxel / 2;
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

  void vote(const Brick& brick, TaskOutput& output) const {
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
    for (const IndexEntry& entry :
         earlier ? earlier->find(brick.at) : std::span<const IndexEntry>()) {
      const Record record = earlier->map(entry);
      for (const Tally tally : record.array<Tally>(tallies_array)) {
        if (all[tally.key.cell()] && domain[0].contains(tally.key.cell())) ballot.recall(tally);
      }
    }
    hear_views(brick, ballot, output);
    const std::vector<Tally> tallies = ballot.tallies();
    RecordInfo info{{brick.at}, tallies.size(), 0, {}};
    for (const Tally tally : tallies) {
      const Vec3i v = tally.key.cell();
      // The domain's wall is a surface too, where it parts free space from solid.
      const bool at_wall = !domain[1].contains(v) && ballot.carved(tally) == rules.solid_beyond;
      if (at_wall || (tally.key.slot() & Tally::mixed) != 0) {
        open.set(v);
        info.bounds.add(v.as<double>());
      } else if (ballot.carved(tally)) {
        carved.set(v);
      }
    }
    if (last) all.for_each([&](Vec3i v) { info.bounds.add(v.as<double>()); });
    output.shard().add(info, tallies, carved.words(),
                       last ? std::span<const std::uint64_t>() : open.words());
  }

  /// Which votes are taken over changes neither the tasks nor their results.
  [[nodiscard]] std::vector<Task> plan(Fingerprint subject) const {
    BrickSet bricks(lattice.brick_edge);
    if (above) {
      bricks.add_content(*above, 0, 1);
    } else {
      bricks.add_voxels((rules.domain.low / lattice.voxel).as<std::int64_t>() - Vec3l::all(2),
                        (rules.domain.high / lattice.voxel).as<std::int64_t>() + Vec3l::all(2));
    }
    std::vector<Task> tasks = bricks.tasks(
        std::max<std::size_t>(1, 128 / (views + 8)),
        [](const Brick& brick) {
          return 24 * brick.core().volume() + StoredDepthMap::memory_bytes;
        },
        [level = *this](const Brick& brick, TaskOutput& output) { level.vote(brick, output); });
    tasks.push_back({0, [subject](TaskOutput& output) {
                       output.tally("subject", EarlierVotes::as_total(subject));
                     }});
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
    BitGrid own = gather_bits(levels[level], {origin, box, window.brick_edge}, carved_array);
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
    std::vector<Layer> levels;
    for (int depth = top; depth >= 0; --depth) {
      Level level{maps,       rules, lattice.coarser(depth),
                  depth == 0, views, levels.empty() ? std::nullopt : std::optional(levels.front())};
      const auto subject = [&](std::size_t count) {
        return Fingerprint::of(prefixes[count], level.lattice.fingerprint(), level.last,
                               rules.tolerance, rules.votes);
      };
      const auto plan = [&] {
        for (std::size_t count = views; count > 0 && !level.earlier; --count) {
          level.earlier = known.find(subject(count));
          level.earlier_views = level.earlier ? count : 0;
        }
        if (octree.levels.empty()) recalled = std::max(recalled, level.earlier_views);
        return level.plan(subject(views));
      };
      levels.insert(
          levels.begin(),
          engine.run({"carve", Fingerprint::of(subject(views), domain),
                      level.above ? std::vector{*level.above} : std::vector<Layer>{}, plan}));
      known.add(levels.front());
    }
    for (const Layer& superseded : octree.levels) {
      known.forget(superseded);
      engine.drop({superseded});
    }
    octree.levels = std::move(levels);
  }
  if (recalled > 0)
    engine.monitor().note("took over the votes of " + std::to_string(recalled) +
                          " views from the store");
  return octree;
}

}  // namespace ashlar::carve
