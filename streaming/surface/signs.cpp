#include "streaming/surface/signs.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace ashlar {
namespace {

/// How many levels up a patch looks for neighbours. Spacing seldom jumps by more than sixteenfold.
constexpr int linked_levels = 4;

struct PatchRecord {
  Array<Patch> patches = {};
  Array<PatchLink> links = {};
  ASHLAR_FIELDS(patches, links)
};
struct PatchTotals {
  std::uint64_t patches = 0, links = 0;
  ASHLAR_FIELDS(patches, links)
};
using PatchLayer = Layer<PatchRecord, PatchTotals>;

PatchLayer link_level(Engine& engine, const Planes& planes, std::size_t level) {
  const std::vector<AnyLayer> linked(
      planes.levels.begin() + std::ptrdiff_t(level),
      planes.levels.begin() +
          std::ptrdiff_t(std::min(planes.levels.size(), level + 1 + linked_levels)));
  const auto kernel = [&](const Brick& brick, Output<PatchLayer>& output,
                          const Near<SurfelLayer>& near, Declared) {
    const auto own = near.layer.read(brick);
    const Place place = place_of(near.window, near.layer.lattice(), planes);
    std::vector<Surfel> around = near.gathered();
    std::erase_if(around, [](const Surfel& other) { return !other.is(Surfel::accepted); });
    const std::vector<Patch> patches = describe_patches(own.items, around, place);
    if (patches.empty()) return;
    std::vector<PatchLink> links;
    for (int up = 0; up < int(linked.size()); ++up) {
      const Window window = Window::around(brick, 0).coarser(up).grown(link_halo);
      std::vector<Surfel> others = gather(planes.levels[level + up], window);
      std::erase_if(others, [](const Surfel& other) { return !other.is(Surfel::accepted); });
      const std::vector<PatchLink> more =
          link_patches(own.items, place, others, place_of(window, linked[up].lattice(), planes));
      links.insert(links.end(), more.begin(), more.end());
    }
    output.add({key_of(brick), patches.size(), links.size(), {}}, patches, links);
    output.totals = {patches.size(), links.size()};
  };
  return map_bricks<PatchLayer>(engine,
                                {.name = "patches",
                                 .grain = 16,
                                 .bytes_per_voxel = 10,
                                 .items = items_in(planes.levels[level])},
                                kernel,
                                reads(planes.levels[level], back_halo).taking(8 * sizeof(Surfel)),
                                also_reads(linked));
}

std::size_t bytes_to_settle(const PatchTotals& count) {
  return sign_bytes_per_patch * count.patches + sign_bytes_per_link * count.links;
}

/// Patches and links, gathered from records.
struct Graph {
  std::vector<Patch> patches;
  std::vector<PatchLink> links;

  explicit Graph(const PatchTotals& count) {
    patches.reserve(count.patches);
    links.reserve(count.links);
  }
  void add(const PatchRecord& record) {
    patches.insert(patches.end(), record.patches.begin(), record.patches.end());
    links.insert(links.end(), record.links.begin(), record.links.end());
  }
};

struct LinkedLevels {
  std::vector<std::optional<PatchLayer>> levels;  ///< Nothing for one without accepted planes.
  std::vector<AnyLayer> layers;
  PatchTotals all;

  LinkedLevels(Engine& engine, const Planes& planes) : levels(planes.levels.size()) {
    for (std::size_t level = 0; level < levels.size(); ++level) {
      if (planes.levels[level].totals().accepted == 0) continue;
      const PatchLayer& layer = levels[level].emplace(link_level(engine, planes, level));
      layers.push_back(layer);
      all = {all.patches + layer.totals().patches, all.links + layer.totals().links};
    }
  }
};

SignLayer settle_whole(Engine& engine, const LinkedLevels& linked, const SignOptions& options,
                       bool is_guide) {
  const auto settle = [&](Output<SignLayer>& output) {
    const auto for_each_record = [&](const auto& visit) {
      for (const AnyLayer& layer : linked.layers) {
        for (const Entry entry : layer.entries()) {
          output.stop_point();
          visit(PatchLayer(layer).read(entry));
        }
      }
    };
    Graph graph(linked.all);
    for_each_record([&](const PatchRecord& record) { graph.add(record); });
    Signs signs = choose_signs(std::move(graph.patches), std::move(graph.links), options);
    std::vector<Patch> guide;
    if (is_guide) {
      for_each_record([&](const PatchRecord& record) {
        guide.insert(guide.end(), record.patches.begin(), record.patches.end());
      });
      std::ranges::sort(guide, {}, &Patch::id);
      for (Patch& patch : guide) {
        if (std::ranges::binary_search(signs.flipped, patch.id)) patch.normal = -patch.normal;
      }
      signs.flipped.clear();
    }
    output.add({}, signs.flipped, guide);
    output.totals = {signs.contradiction, signs.by_directions, signs.indoors,
                     signs.furnished,     signs.hidden,        signs.doubtful};
  };
  return engine.run_once<SignLayer>(
      {"signs", Fingerprint::of(int(options.scanned_from), options.y_up, is_guide), linked.layers},
      bytes_to_settle(linked.all) + 2 * mebibyte, settle);
}

/// The part that is settled with a brick is the largest brick around it, whatever `--brick` is.
std::vector<Entry> part_around(const Brick& brick, const PatchLayer& patches) {
  Window part = Window::around(brick, 0);
  part.box =
      Box::cube(largest_brick).moved(-part.remainder(std::countr_zero(unsigned(largest_brick))));
  std::vector<Entry> entries;
  for_each_brick(part, brick.edge, [&](Vec3l at, Vec3i) {
    for (const Entry entry : patches.find(at)) entries.push_back(entry);
  });
  return entries;
}

PatchTotals count_in(const std::vector<Entry>& entries) {
  PatchTotals count;
  for (const Entry& entry : entries)
    count = {count.patches + entry.info.count, count.links + entry.info.tag};
  return count;
}

SurfelLayer follow_guide(Engine& engine, const Planes& planes, const SurfelLayer& level,
                         const PatchLayer& patches, const SignLayer& signs) {
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output,
                          const Near<SurfelLayer>& near, const Guide& guide) {
    const std::vector<Entry> part = part_around(brick, patches);
    Graph graph(count_in(part));
    for (const Entry& entry : part) graph.add(patches.read(entry));
    const std::vector<std::uint64_t> flipped =
        guide.choose_signs(std::move(graph.patches), std::move(graph.links));
    const Place place = place_of(near.window, level.lattice(), planes);
    std::vector<Surfel> surfels = near.gathered();
    for (Surfel& surfel : surfels) {
      if (surfel.is(Surfel::accepted) &&
          std::ranges::binary_search(flipped, patch_id(surfel, place)))
        surfel.flip();
    }
    write_surfels(output, brick, surfels);
  };
  const auto open_guide = [&] {
    const auto record = signs.read();
    return Guide({record.guide.begin(), record.guide.end()}, signs.totals().by_directions);
  };
  return map_bricks<SurfelLayer>(
      engine,
      {.name = "turn",
       .grain = 96,
       .more_bytes =
           [&](const Brick& brick) {
             return 2 * bytes_to_settle(count_in(part_around(brick, patches)));
           },
       .packed = true,
       .items = items_in(level)},
      kernel, reads(level), reads_whole({patches, signs}, open_guide));
}

}  // namespace

void settle_signs(Engine& engine, Planes& planes, const SignOptions& options,
                  const std::function<Planes(int)>& from_level) {
  const LinkedLevels linked(engine, planes);
  std::size_t bytes = bytes_to_settle(linked.all);
  if (bytes <= options.most_bytes) {
    planes.signs = settle_whole(engine, linked, options, false);
    return;
  }
  for (int first = 0; bytes > options.most_bytes;) {
    // A level has at least a quarter of the patches of the one below.
    first += int(std::ceil(std::log2(double(bytes) / double(options.most_bytes)) / 2));
    const LinkedLevels coarser(engine, from_level(first));
    bytes = bytes_to_settle(coarser.all);
    if (bytes <= options.most_bytes) planes.signs = settle_whole(engine, coarser, options, true);
  }
  for (std::size_t level = 0; level < planes.levels.size(); ++level) {
    if (const std::optional<PatchLayer>& patches = linked.levels[level])
      planes.levels[level] =
          follow_guide(engine, planes, planes.levels[level], *patches, planes.signs.value());
  }
}

}  // namespace ashlar
