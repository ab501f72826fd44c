#include "streaming/methods/carve/views.hpp"

#include <fmt/core.h>

#include <bit>

#include "src/base/random.hpp"
#include "streaming/engine/regroup.hpp"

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

  void add(const Subsample& subsample) {
    points_ += subsample.points;
    if (subsample.rank > bar_) return;
    kept_.push_back(subsample);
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

void take_subsamples(const LeafLayer& leaves, Entries entries, const Views& views,
                     std::span<const RangeMap> maps, std::size_t job,
                     Output<Layer<Subsample>>& output) {
  std::vector<Sample> samples(maps.begin(), maps.end());
  for (const Entry entry : entries) {
    const PointLeaf leaf = leaves.read(entry);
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

void fit_some(const Layer<Subsample>& subsamples, const Views& views,
              std::span<const RangeMap> maps, std::size_t begin, std::size_t end,
              Output<Layer<View>>& output) {
  std::vector<Sample> samples(maps.data() + begin, maps.data() + end);
  for_each_in_groups<Subsample>(
      subsamples, begin, end, output.task(),
      [&](const Subsample& subsample) { samples[subsample.group - begin].add(subsample); });
  std::vector<View> fitted;
  for (std::size_t i = begin; i < end; ++i) {
    std::vector<GridPoint> points;
    for (const Subsample& subsample : samples[i - begin].shorten())
      points.push_back(subsample.point);
    if (const std::optional<FittedSensor> sensor =
            fit_sensor(maps[i], points, samples[i - begin].points())) {
      fitted.push_back({views[i].scan, views[i].number, maps[i].rows, maps[i].columns,
                        std::max(views[i].points, samples[i - begin].points()), *sensor});
    }
  }
  output.add({{{}, 0, int(begin)}, fitted.size(), 0, {}}, fitted);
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
  for (const Entry entry : points.catalogue->entries()) {
    for (const auto scan = points.catalogue->read(entry); const RangeMap& map : scan.range_maps) {
      maps.push_back(map);
      named.push_back({std::uint32_t(entry.info.key.cell.x),
                       map.number,
                       0,
                       0,
                       points.unsampled ? scan.counts.front().points : 0,
                       {}});
    }
  }
  if (maps.empty()) fail_for_no_views();
  // Of a sampled scan, they already have the number of points.
  const Views views(std::move(named));
  std::size_t sampled = 0;
  for (const RangeMap& map : maps) sampled += sample_size(map);
  const auto subsamples = engine.run({"glimpse", {}, {points.leaves, *points.catalogue}}, [&] {
    return leaf_tasks<Layer<Subsample>>(
        points.leaves,
        std::min<std::size_t>(4 * sizeof(Subsample), 1 + sampled * 6 * sizeof(Subsample) / 100'000),
        [&](Entries entries, std::size_t job, auto& output) {
          take_subsamples(points.leaves, entries, views, maps, job, output);
        });
  });
  const auto sensors = engine.run({.name = "sensors", .inputs = {subsamples}, .kept = true}, [&] {
    constexpr std::size_t step = 32;
    return tasks_over<Layer<View>>((maps.size() + step - 1) / step, 1,
                                   [](std::size_t) { return 48 * mebibyte; },
                                   [&](std::size_t i, auto& output) {
                                     fit_some(subsamples, views, maps, i * step,
                                              std::min(maps.size(), (i + 1) * step), output);
                                   });
  });
  std::vector<View> fitted;
  for (const Entry entry : sensors.entries()) {
    for (const auto record = sensors.read(entry); const View& view : record.items)
      fitted.push_back(view);
  }
  if (fitted.empty()) fail_for_no_views();
  return {sensors, Views(std::move(fitted))};
}

std::string name_of(const View& view, const MethodInput& input) {
  const std::string file = input.scans.at(view.scan).source.path.filename();
  return view.number > 1 ? fmt::format("{}#{}", file, view.number) : file;
}

}  // namespace ashlar::carve
