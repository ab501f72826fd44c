#include "streaming/solid/seeding.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "src/base/byte_size.hpp"
#include "src/solid/orientation.hpp"
#include "src/solid/seeds.hpp"

namespace ashlar::solid {
namespace {

using SeedLayer = Layer<LabelsRecord, SeedTotals>;

// Cosines, and mean lengths of unit vectors.
/// Holes that face within 37 degrees of -z or -y are an underside: one of the two is usually up.
constexpr double underside_cosine = 0.8;
/// Normals of random sign cancel within a voxel, and leave less than this.
constexpr double least_coherence = 0.6;
/// Normals that were oriented agree with the seeds by more than this, or with their reverse.
constexpr double least_agreement = 0.5;
/// Below this the directions point inwards. It is lenient, since lines of sight graze.
constexpr double inward_agreement = -0.3;

// Shares of the samples that bound the solid, and areas of holes over that of the samples.
/// With next to no holes, the samples that bound nothing are parts too thin for this level.
constexpr double few_holes = 0.05, least_enclosing = 0.7;
/// With more holes, the more must be enclosed: from 80%, to 96% where a third is missing.
constexpr double many_holes = 0.35, enclosing_without_holes = 0.8, enclosing_per_hole = 0.45;
/// A dome or a room's corner has a longer `opening`. An object that stands may lack its underside.
constexpr double most_opening = 0.2, most_opening_below = 0.27;
/// A scan in patches all round bounds the solid nearly everywhere, with no hole as wide as that is.
constexpr double patches_enclosing = 0.985, patches_gape = 0.75;

/// How well the scan's own directions agree with themselves and with the seeds.
void judge_directions(const SampleLayer& samples, const Window& window, const Labels& labels,
                      SeedTotals& totals) {
  const Grid<std::int8_t> side = side_field(labels, 0, labels.inside.box());
  // Integers, since the order of the samples depends on the bricks.
  std::int64_t unit = 0, length = 0, most = 0, along = 0;
  for_each_item(samples, window, [&](const Sample& sample) {
    if (sample.outward == Direction{}) return;
    const Vec3f scan_direction = sample.outward.as<float>();
    const Vec3f guessed = side_gradient(side, sample.key.cell());
    unit += 127;
    length += int(norm(scan_direction));
    most += int(norm(scan_direction) * norm(guessed));
    along += int(dot(scan_direction, guessed));
  });
  totals.coherence = double(length) / double(unit + 1);
  totals.agreement = double(along) / double(most + 1);
}

void write_seeds(const SampleLayer& samples, const Window& scan, Output<SeedLayer>& output) {
  BitGrid occupied(scan.box.grown(most_dilation + 2));
  Grid<Direction> outward(scan.box);
  for_each_item(samples, scan, [&](const Sample& sample) {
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
  const int edge = samples.lattice().brick_edge;
  for_each_brick({scan.origin, occupied.box()}, edge, [&](Vec3l at, Vec3i corner) {
    write_brick(output, {at, edge}, labels_in(Box::cube(edge), corner));
  });
  const double opening = norm(seeds.opening);
  output.totals = {
      seeds.enclosing, seeds.unscanned,
      seeds.gape,      opening,
      seeds.shell(),   std::min(seeds.opening.y, seeds.opening.z) < -underside_cosine * opening,
      seeds.passage};
  judge_directions(samples, scan, labels_in(scan.box.grown(2), {}), output.totals);
}

/// An object may have parts too thin for this level, or no underside, or be scanned in patches all
/// round. A dome or the corner of a room encloses as much, but through one gaping hole.
bool bounds_a_solid(const SeedTotals& found, bool stands) {
  if (found.unscanned < few_holes && found.enclosing > least_enclosing) return true;
  if (found.unscanned >= many_holes)
    return found.enclosing > patches_enclosing && found.gape < patches_gape;
  return found.enclosing > enclosing_without_holes + enclosing_per_hole * found.unscanned &&
         found.opening < (stands ? most_opening_below : most_opening);
}

}  // namespace

Seeding seed(Engine& engine, const SampleLayer& samples, const Survey& survey) {
  const Window scan = whole_scan(survey, samples.lattice().voxel, 1);
  const auto seeds = engine.run_once<SeedLayer>(
      {.name = "seed", .inputs = {samples}, .lattice = samples.lattice(), .kept = true},
      8 * scan.box.grown(2 * most_dilation).volume() + 8 * mebibyte,
      [&](auto& output) { write_seeds(samples, scan, output); });
  const SeedTotals found = seeds.totals();
  // Lines of sight cannot be wrong one by one, but a room's all point inwards. Normals may also
  // have been left unoriented, and are then of no use here.
  const bool sound =
      survey.has_sights || (found.coherence > least_coherence &&
                            (found.shell || std::abs(found.agreement) > least_agreement));
  const int sign = found.agreement < inward_agreement ? -1 : 1;
  return {LabelLayer(seeds),
          found,
          {hole_cost_for(found.unscanned), found.shell},
          sound ? sign : 0,
          bounds_a_solid(found, found.underside || (sound && found.agreement > least_agreement))};
}

}  // namespace ashlar::solid
