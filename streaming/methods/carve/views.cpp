#include "streaming/methods/carve/views.hpp"

#include <fmt/core.h>

#include <bit>

#include "src/base/random.hpp"
#include "streaming/engine/regroup.hpp"
#include "streaming/ingest/read_stage.hpp"

namespace ashlar::carve {
namespace {

/// Each view is sampled by its points of least rank. A rank follows from the point alone, so the
/// model of a view is the same whatever other views the store holds.
struct Subsample {
  std::uint32_t group = 0;   ///< The view.
  std::uint32_t points = 0;  ///< How many of the view's points this one stands for.
  std::uint64_t rank = 0;
  GridPoint point;
};

std::size_t sample_size(const RangeMap& map) { return map.intrinsics.fx != 0 ? 16 : 4096; }

class Sample {
 public:
  explicit Sample(const RangeMap& map) : size_(sample_size(map)) {}

  void add(const Subsample& glimpse) {
    points_ += glimpse.points;
    if (glimpse.rank > bar_) return;
    kept_.push_back(glimpse);
    if (kept_.size() >= 2 * size_) shorten();
  }

  [[nodiscard]] std::uint64_t points() const { return points_; }

  std::span<Subsample> shorten() {
    std::ranges::sort(kept_, {}, &Subsample::rank);
    if (kept_.size() > size_) {
      kept_.resize(size_);
      bar_ = kept_.back().rank;
    }
    return kept_;
  }

 private:
  std::size_t size_;
  std::uint64_t bar_ = UINT64_MAX;
  std::uint64_t points_ = 0;
  std::vector<Subsample> kept_;
};

void glimpse(const Layer& leaves, std::span<const IndexEntry> entries, const Views& views,
             std::span<const RangeMap> maps, std::size_t job, TaskOutput& output) {
  std::vector<Sample> samples(maps.begin(), maps.end());
  for (const IndexEntry& entry : entries) {
    const PointLeaf leaf(leaves.map(entry));
    const auto cells = leaf.cells();
    views.for_each_point(leaf, [&](std::size_t view, std::size_t i) {
      const auto bits = std::bit_cast<std::array<std::uint64_t, 3>>(leaf.position(i));
      const std::uint64_t rank =
          Random(bits[0] ^ std::rotl(bits[1], 21) ^ std::rotl(bits[2], 42)).bits();
      samples[view].add({std::uint32_t(view),
                         1,
                         rank,
                         {leaf.position(i), double(cells[i].row), double(cells[i].column)}});
    });
  }
  std::vector<Subsample> all;
  for (Sample& sample : samples) {
    const std::span<Subsample> kept = sample.shorten();
    if (!kept.empty()) kept[0].points += sample.points() - kept.size();
    all.insert(all.end(), kept.begin(), kept.end());
  }
  write_by_group(output, job, all);
}

void fit_some(const Layer& glimpses, const Views& views, std::span<const RangeMap> maps,
              std::size_t begin, std::size_t end, TaskOutput& output) {
  std::vector<Sample> samples(maps.data() + begin, maps.data() + end);
  for_each_in_groups<Subsample>(glimpses, begin, end, output, [&](const Subsample& glimpse) {
    samples[glimpse.group - begin].add(glimpse);
  });
  std::vector<View> fitted;
  for (std::size_t i = begin; i < end; ++i) {
    std::vector<GridPoint> points;
    for (const Subsample& glimpse : samples[i - begin].shorten()) points.push_back(glimpse.point);
    if (const std::optional<FittedSensor> sensor =
            fit_sensor(maps[i], points, samples[i - begin].points())) {
      fitted.push_back({views[i].scan, views[i].number, maps[i].rows, maps[i].columns,
                        samples[i - begin].points(), *sensor});
    }
  }
  output.shard().add({{{}, 0, int(begin)}, fitted.size(), 0, {}}, fitted);
}

[[noreturn]] void fail_for_no_views() {
  throw InputError(
      "carve needs to know where the points were seen from, and this input has no range map or "
      "scanner position that is of use",
      "give --method crust for a solid or sheet for an open surface, or name the scanner in a "
      "manifest");
}

}  // namespace

FittedViews fit_views(Engine& engine, const StoredPoints& points) {
  if (!points.catalogue) fail_for_no_views();
  std::vector<RangeMap> maps;
  std::vector<View> named;
  for (const CataloguedScan& scan : read_catalogue(*points.catalogue)) {
    for (const RangeMap& map : scan.range_maps) {
      maps.push_back(map);
      named.push_back({scan.scan, map.number, 0, 0, 0, {}});
    }
  }
  if (maps.empty()) fail_for_no_views();
  const Views views(std::move(named));
  std::size_t sampled = 0;
  for (const RangeMap& map : maps) sampled += sample_size(map);
  const Layer glimpses = engine.run(
      {"glimpse", {}, {points.leaves, *points.catalogue}, [&] {
         return leaf_tasks(points.leaves,
                           std::min<std::size_t>(4 * sizeof(Subsample),
                                                 1 + sampled * 6 * sizeof(Subsample) / 100'000),
                           [&](auto entries, std::size_t job, TaskOutput& output) {
                             glimpse(points.leaves, entries, views, maps, job, output);
                           });
       }});
  const Layer sensors =
      engine.run({"sensors", {}, {glimpses}, [&] {
                    constexpr std::size_t step = 32;
                    return tasks_over((maps.size() + step - 1) / step, 1,
                                      [](std::size_t) { return 48 * mebibyte; },
                                      [&](std::size_t i, TaskOutput& output) {
                                        fit_some(glimpses, views, maps, i * step,
                                                 std::min(maps.size(), (i + 1) * step), output);
                                      });
                  }});
  engine.drop({glimpses});
  std::vector<View> fitted;
  for (const IndexEntry& entry : sensors.entries()) {
    const Record record = sensors.map(entry);
    for (const View& view : record.array<View>(0)) fitted.push_back(view);
  }
  if (fitted.empty()) fail_for_no_views();
  return {sensors, Views(std::move(fitted))};
}

std::string name_of(const View& view, const MethodInput& input) {
  const std::string file = input.scans.at(view.scan).source.path.filename();
  return view.number > 1 ? fmt::format("{}#{}", file, view.number) : file;
}

}  // namespace ashlar::carve
