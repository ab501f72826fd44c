#include "streaming/growth/reach.hpp"

#include "streaming/growth/splicing.hpp"
#include "streaming/ingest/shape.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {

std::vector<Reach::ScanBox> Reach::boxes_of(const std::map<std::uint64_t, Bounds>& by_scan) {
  std::vector<ScanBox> boxes;
  boxes.reserve(by_scan.size());
  for (const auto& [scan, box] : by_scan) boxes.push_back({scan, box});
  return boxes;
}

Layer<Reach::ScanBox> Reach::measure(Engine& engine, const ScanSet& scans,
                                     const StoredPoints& points) {
  using BoxLayer = Layer<ScanBox>;
  return engine.run({.name = "reach", .inputs = layers_of(points), .kept = true}, [&] {
    const auto viewpoints = std::make_shared<Viewpoints>(scans, points);
    return tasks_by_leaf<BoxLayer>(
        points, [&, viewpoints](const Entry& entry, Output<BoxLayer>& output) {
          const PointLeaf leaf = points.leaves.read(entry);
          const auto origins =
              leaf.sights().empty() ? std::vector<Viewpoints::Origin>() : viewpoints->origins(leaf);
          const ScanView numbers = leaf.scans();
          std::map<std::uint64_t, Bounds> by_scan;
          for (std::size_t i = 0; i < leaf.size();) {
            const std::uint32_t scan = numbers[i];
            for (Bounds& box = by_scan[scan]; i < leaf.size() && numbers[i] == scan; ++i) {
              box.add(leaf.position(i));
              if (!origins.empty()) box.add(origins[i].scanner.value_or(leaf.position(i)));
            }
          }
          RecordInfo info = entry.info;
          info.tag = int(!origins.empty() || leaf.has_colours());
          for (const auto& [scan, box] : by_scan) info.bounds.add(box);
          output.add(info, boxes_of(by_scan));
        });
  });
}

Reach::Reach(Engine& engine, const ScanSet& scans, const StoredPoints& points)
    : points_(points), leaves_(measure(engine, scans, points)) {
  constexpr std::size_t joined_leaves = 4096;
  const auto join = [&](std::size_t job, Output<Layer<ScanBox>>& output) {
    const Entries all = leaves_.entries();
    std::map<std::uint64_t, Bounds> by_scan;
    for (const Entry entry :
         all.slice(job * joined_leaves, std::min(all.size(), (job + 1) * joined_leaves))) {
      for (const auto record = leaves_.read(entry); const ScanBox& one : record.items)
        by_scan[one.scan].add(one.box);
    }
    output.add({}, boxes_of(by_scan));
  };
  const auto joined = engine.run({.name = "reach-join", .inputs = {leaves_}, .kept = true}, [&] {
    return tasks_over<Layer<ScanBox>>(
        (leaves_.entries().size() + joined_leaves - 1) / joined_leaves, 1,
        [&](std::size_t) { return mebibyte + 4 * sizeof(ScanBox) * scans.size(); }, join);
  });
  of_scans_.resize(scans.size());
  for (const Entry entry : joined.entries()) {
    for (const auto record = joined.read(entry); const ScanBox& one : record.items)
      of_scans_.at(one.scan).add(one.box);
  }
}

void Reach::add_leaves_in(std::vector<Bounds>& boxes, double widest) const {
  const std::vector<Bounds> before = boxes;
  for (const Entry leaf : points_.leaves.entries()) {
    if (max_component(leaf.info.bounds.size()) > widest) continue;
    for (std::size_t i = 0; i < boxes.size(); ++i) {
      if (!leaf.info.bounds.overlaps(before[i])) continue;
      const Bounds lines = leaves_.entries()[leaf.number].info.bounds;
      if (lines.low != leaf.info.bounds.low || lines.high != leaf.info.bounds.high)
        boxes[i].add(lines);
    }
  }
}

Bounds Reach::wanted_of(const Entry& leaf, const Footprints& places, double margin) {
  Bounds wanted;
  for (Bounds box : places.boxes) {
    box = box.grown(margin);
    std::tie(box.low[places.upward], box.high[places.upward]) = std::pair(-INFINITY, INFINITY);
    const Bounds& all = leaf.info.bounds;
    if (box.overlaps(all))
      wanted.add(leaf.info.tag != 0 ? all : Bounds{max(box.low, all.low), min(box.high, all.high)});
  }
  return wanted;
}

std::uint64_t Reach::count_points(const Footprints& places, double margin) const {
  double count = 0;
  for (const Entry entry : leaves_.entries()) {
    const Bounds wanted = wanted_of(entry, places, margin);
    if (wanted.empty()) continue;
    double share = 1;
    for (int axis = 0; axis < 3; ++axis) {
      if (const double width = entry.info.bounds.size()[axis]; wanted.size()[axis] < width)
        share *= wanted.size()[axis] / width;
    }
    count += share * double(entry.info.count);
  }
  return std::uint64_t(count);
}

StoredPoints Reach::copy_points(Engine& engine, const Footprints& places, double margin) const {
  StoredPoints near = points_;
  near.as_read.reset();
  near.leaves = engine.run(
      {"near-points", Fingerprint::of(fingerprint_of(places), margin), {points_.leaves, leaves_}},
      [&] {
        // Most are not wanted, and cost only a look at the index.
        constexpr std::size_t grain = 1024;
        return tasks_over<LeafLayer>(
            leaves_.entries().size(), grain,
            [&](std::size_t) { return memory_to_merge(leaf_capacity, points_.fields.size() + 1); },
            [&](std::size_t i, Output<LeafLayer>& output) {
              const Bounds wanted = wanted_of(leaves_.entries()[i], places, margin);
              if (wanted.empty()) return;
              const Entry entry = points_.leaves.entries()[i];
              const PointLeaf leaf = points_.leaves.read(entry);
              if (wanted.contains(entry.info.bounds.low) &&
                  wanted.contains(entry.info.bounds.high)) {
                output.totals.points += entry.info.count;
                return leaf.write_copy(output.task().shard(), entry.info);
              }
              PointBuffer buffer(leaf_capacity, points_.fields.size());
              buffer.add(leaf, wanted);
              output.totals.points += buffer.size();
              buffer.write_leaves(output.task().shard(), entry.info.tag);
            });
      });
  near.count = near.leaves.totals().points;
  return near;
}

}  // namespace ashlar
