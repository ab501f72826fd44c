#include "src/methods/graded/surfel_sums.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>

namespace ashlar::graded {

namespace {

/// Of a child's area, what supports the surface on the next level too. That carries a rim over gaps
/// between the last points, and half a voxel beyond them.
constexpr float carried_share = 0.4F;

using Family = std::span<const Surfel* const>;

/// The child whose face has the most area, if most of the family lies on facets.
const Surfel* main_face(Family family) {
  const Surfel* best = nullptr;
  int most = 0, balance = 0;
  for (const Surfel* child : family) {
    balance += child->is(Surfel::smooth) ? child->area : -child->area;
    int area = 0;
    for (const Surfel* other : family) area += child->is_on_face_of(*other) ? other->area : 0;
    if (area > most) std::tie(best, most) = std::pair(child, area);
  }
  return balance > 0 ? best : nullptr;
}

std::optional<Surfel> parent_of(Family family) {
  const Vec3i cell = family[0]->key.cell() >> 1;
  // A plane between two faces would be neither's, so one face speaks for the voxel.
  const Surfel* face = main_face(family);
  Vec3f position, normal, all_normals, scan_direction;
  float area = 0, all_area = 0, scanned_area = 0, noise = 0;
  bool plain = true;
  unsigned shared = Surfel::guessed | Surfel::shape_only;
  unsigned overhanging = 0;
  int coarsening = 0;
  for (const Surfel* child : family) {
    const auto weight = float(child->area);
    all_area += weight;
    all_normals += child->normal() * weight;
    scan_direction += child->scan_direction.as<float>() * weight;
    scanned_area += child->is(Surfel::shape_only) ? 0
                    : child->is(Surfel::plain)    ? weight
                    : child->is(Surfel::accepted) ? carried_share * weight
                                                  : 0;
    plain = plain && child->is(Surfel::plain);
    shared &= child->flags;
    overhanging |= child->flags & Surfel::overhanging;
    coarsening = std::max(coarsening, child->coarsening + 1);
    if (face != nullptr && !face->is_on_face_of(*child)) continue;
    area += weight;
    position +=
        ((child->key.cell() - cell * 2).as<float>() - Vec3f::all(0.5F) + child->from_centre()) *
        weight;
    normal += child->normal() * weight;
    noise += child->noise() * weight;
  }
  if (area == 0) return std::nullopt;
  // The faces of a thin wall cancel, and then say nothing on this level.
  const float coherence = norm(all_normals) / all_area;
  const auto in_parent = [&](float of) {
    return std::uint8_t(std::min(255.0F, of * coherence / 4 + 0.5F));
  };
  if (in_parent(area) == 0) return std::nullopt;
  Surfel surfel{.key = CellKey(cell),
                .flags = std::uint16_t(Surfel::covered | Surfel::oriented |
                                       (face != nullptr ? Surfel::smooth : 0) |
                                       (plain ? Surfel::proxy : 0) | shared | overhanging),
                .scan_direction = (scan_direction / all_area).as<std::int8_t>(),
                .area = in_parent(area),
                .scanned_area = in_parent(scanned_area)};
  surfel.coarsening = plain ? coarsening : 0;
  surfel.set_normal(normalized(normal));
  surfel.place(position / (2 * area));
  surfel.set_noise(noise / (2 * area));
  return surfel;
}

}  // namespace

std::vector<Surfel> sum_children(std::span<const Surfel> children) {
  std::vector<std::pair<CellKey, const Surfel*>> by_parent;
  by_parent.reserve(children.size());
  for (const Surfel& child : children) {
    if (child.is(Surfel::accepted | Surfel::covered))
      by_parent.emplace_back(CellKey(child.key.cell() >> 1), &child);
  }
  std::ranges::sort(by_parent);
  std::vector<Surfel> parents;
  std::vector<const Surfel*> family;
  for (std::size_t i = 0; i < by_parent.size(); ++i) {
    family.push_back(by_parent[i].second);
    if (i + 1 < by_parent.size() && by_parent[i + 1].first == by_parent[i].first) continue;
    if (const std::optional<Surfel> parent = parent_of(family)) parents.push_back(*parent);
    family.clear();
  }
  return parents;
}

std::vector<Surfel> add_sums(std::span<const Surfel> own, std::span<const Surfel> sums) {
  std::vector<Surfel> all;
  all.reserve(own.size() + sums.size());
  auto next = own.begin();
  for (const Surfel& sum : sums) {
    while (next != own.end() && next->key < sum.key) all.push_back(*next++);
    const bool both = next != own.end() && next->key == sum.key;
    all.push_back(both && next->is(Surfel::smooth) && next->is(Surfel::accepted) ? *next : sum);
    next += int(both);
  }
  all.insert(all.end(), next, own.end());
  return all;
}

}  // namespace ashlar::graded
