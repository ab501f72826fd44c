#include "src/methods/pu/marching.hpp"

#include <stdexcept>
#include "src/grid/parts.hpp"
#include "src/methods/pu/implicit.hpp"

namespace ashlar::pu {
namespace {

constexpr int least_points = 10;

/// Finds sites by their voxels, and remembers the function's value at each.
class SiteValues {
 public:
  SiteValues(std::span<const Site> sites, const Implicit& function, Box box)
      : sites_(sites), function_(function), numbers_(box), values_(sites.size()) {
    for (std::uint32_t i = 0; i < sites.size(); ++i) {
      if (box.contains(sites[i].key.cell())) numbers_[sites[i].key.cell()] = i;
    }
  }

  /// \pre the voxel has a site
  std::pair<const Site&, float> at(Vec3i cell) {
    const std::uint32_t i = numbers_[cell];
    if (!values_.at(i)) values_[i] = function_.at(sites_[i]).distance;
    return {sites_[i], values_[i].value_or(0)};
  }

 private:
  std::span<const Site> sites_;
  const Implicit& function_;
  UnclearedGrid<std::uint32_t> numbers_;
  std::vector<std::optional<float>> values_;
};

void add_vertex(const Implicit& function, SiteValues& sites, Vec3i start, Vec3i end, CellKey key,
                bool from_inside, MarchedPiece& marched) {
  const auto [from, from_value] = sites.at(start);
  const auto [to, to_value] = sites.at(end);
  const Vec3f edge = (to.centre() - from.centre()).as<float>() / 8;
  std::array<float, 2> ends{0, 1};
  std::array values{from_value, to_value};
  const bool consistent = (values[0] < 0) == from_inside && (values[1] < 0) != from_inside;
  // The ends themselves are avoided, where triangles would have no area.
  float t = std::abs(values[0]) < std::abs(values[1]) ? 0.2F : 0.8F;
  Implicit::Value found = consistent ? Implicit::Value{} : function.at(from, edge * t);
  for (int step = 0; consistent && step < 5; ++step) {
    t = std::clamp((ends[0] * values[1] - ends[1] * values[0]) / (values[1] - values[0]), 0.01F,
                   0.99F);
    found = function.at(from, edge * t);
    if (std::abs(found.distance) < 0.02F) break;
    const int replaced = int((found.distance < 0) != from_inside);
    ends[replaced] = t;
    values[replaced] = found.distance;
  }
  const bool sure = consistent && std::min(from.points, to.points) >= least_points;
  marched.piece.vertices.push_back(
      {key, (from.centre() - key.cell() * 8) * (subvoxel / 8) + (edge * (t * subvoxel)).as<int>(),
       std::uint8_t(sure ? 0 : 255)});
  marched.normals.push_back(normalized(found.gradient));
  marched.spans.push_back(0.55F * norm(edge));
}

}  // namespace

MarchedPiece march(std::span<const Site> sites, const Graph& graph,
                   std::span<const std::uint32_t> first, BitGrid inside, Box core) {
  for (const Site& site : sites) {
    if (site.fixed && site.value < 0 && inside.box().contains(site.key.cell()))
      inside.set(site.key.cell());
  }
  const auto for_each_owned = [&](const Node& node, auto visit) {
    unsigned slot = 0;
    for (const Link& link :
         std::span(graph.links).subspan(first[&node - graph.nodes.data()], node.links)) {
      if (link.kind != Link::foreign)
        visit(node.key.cell() + link.step.as<int>(), CellKey(node.key.cell(), slot++));
    }
  };
  // For each node, its edges that the surface crosses.
  struct Crossed {
    CellKey other, vertex;
  };
  std::vector<Crossed> crossed;
  int reach = 0;  // Of those in the core. It is mostly far less than the longest edge.
  std::vector<std::uint32_t> starts{0, 0};
  Grid<std::uint32_t> numbers(inside.box());
  for (const Node& node : graph.nodes) {
    const Vec3i at = node.key.cell();
    numbers[at] = starts.size() - 1;
    for_each_owned(node, [&](Vec3i other, CellKey key) {
      if (!inside.box().contains(other) || inside[at] == inside[other]) return;
      crossed.push_back({CellKey(other), key});
      if (core.contains(at)) reach = std::max(reach, max_component(max(other - at, at - other)));
    });
    starts.push_back(crossed.size());
  }
  const Implicit function(sites, core.grown(reach + 1));
  SiteValues known(sites, function, inside.box());
  MarchedPiece marched;
  for (const auto [other, key] : crossed) {
    if (core.contains(key.cell()))
      add_vertex(function, known, key.cell(), other.cell(), key, inside[key.cell()], marched);
  }
  const auto vertex = [&](Vec3i a, Vec3i b) {
    for (int end = 0; end < 2; ++end, std::swap(a, b)) {
      const CellKey other(b);
      for (std::uint32_t i = starts[numbers[a]], last = starts[numbers[a] + 1]; i < last; ++i) {
        if (crossed[i].other == other) return crossed[i].vertex;
      }
    }
    throw std::logic_error("an edge of a tetrahedron has no owner");
  };

  std::vector<std::array<CellKey, 3>> faces;
  for (const Cell& cell : graph.cells) {
    const Vec3i at = cell.key.cell();
    std::array p{at, at + cell.steps[0].as<int>(), at + cell.steps[1].as<int>(),
                 at + cell.steps[2].as<int>()};
    int count = 0;
    bool flipped = false;
    for (int i = 0; i < 4; ++i) {
      if (!inside[p[i]]) continue;
      flipped ^= i != count;
      std::swap(p[i], p[count++]);
    }
    // The inside corners now come first. Exchanging two of one side restores the orientation.
    if (flipped) std::swap(p[count == 1 ? 2 : 0], p[count == 1 ? 3 : 1]);
    const auto [a, b, c, d] = p;
    if (count == 1) faces.push_back({vertex(a, b), vertex(a, c), vertex(a, d)});
    if (count == 3) faces.push_back({vertex(a, d), vertex(b, d), vertex(c, d)});
    if (count != 2) continue;
    std::array quad{vertex(a, c), vertex(a, d), vertex(b, d), vertex(b, c)};
    if (dot(b - a, d - c) > 0) std::rotate(quad.begin(), quad.begin() + 1, quad.end());
    faces.push_back({quad[0], quad[1], quad[2]});
    faces.push_back({quad[0], quad[2], quad[3]});
  }
  number_faces(faces, core, marched.piece);
  return marched;
}

}  // namespace ashlar::pu
