#include "src/methods/sheet/corners.hpp"

#include <algorithm>
#include <numeric>

namespace ashlar::sheet {
namespace {

/// For each edge: 0 joins all its faces; 1 and 2 are the two ways to pair four.
using Pairings = std::array<int, 6>;

Fans group(unsigned faces, const Pairings& pairings) {
  Fans fans{std::uint16_t(faces)};
  std::array<int, 12> label{};
  std::iota(label.begin(), label.end(), 0);
  const auto join = [&](int a, int b) {
    const auto [low, high] = std::minmax({label[a], label[b]});
    std::replace(label.begin(), label.end(), high, low);
  };
  for (int edge = 0; edge < 6; ++edge) {
    const std::array<int, 4> at = faces_of_edge(edge);
    if (pairings[edge] != 0) {
      join(at[0], at[1 + pairings[edge]]);
      join(at[1], at[4 - pairings[edge]]);
      continue;
    }
    int count = 0;
    for (int first = -1; const int face : at) {
      if (!fans.has(face)) continue;
      if (count++ == 0) first = face;
      join(first, face);
    }
    if (count > 2) fans.junction_edges |= 1U << edge;
  }
  for (int face = 0; face < 12; ++face) {
    if (fans.has(face))
      fans.of_face[face] = label[face] == face ? fans.count++ : fans.of_face[label[face]];
  }
  return fans;
}

const Fans& joined(unsigned faces) {
  static const std::vector<Fans> table = [] {
    std::vector<Fans> all(4096);
    for (unsigned i = 0; i < all.size(); ++i) all[i] = group(i, {});
    return all;
  }();
  return table[faces];
}

unsigned faces_at(const Complex& complex, int corner) {
  unsigned faces = 0;
  for (int face = 0; face < 12; ++face)
    faces |= unsigned(complex.has_face(cell_of_face(complex, corner, face), face / 4)) << face;
  return faces;
}

/// A pairing that parts the faces at one end of the edge at least. Along a true crossing none does.
int pairing_of(unsigned near, unsigned far, int edge) {
  for (const int pairing : {1, 2}) {
    for (const auto& [faces, end] : {std::pair(near, edge), std::pair(far, edge ^ 1)}) {
      Pairings pairings{};
      pairings[end] = pairing;
      if (group(faces, pairings).count > joined(faces).count) return pairing;
    }
  }
  return 0;
}

}  // namespace

int cell_of_face(const Complex& complex, int corner, int face) {
  return corner - face % 2 * complex.step((face / 4 + 1) % 3) -
         face / 2 % 2 * complex.step((face / 4 + 2) % 3);
}

std::optional<int> Fans::lone_face(int edge) const {
  const std::array<int, 4> at = faces_of_edge(edge);
  const auto present = [&](int face) { return has(face); };
  if (std::ranges::count_if(at, present) != 1) return std::nullopt;
  return std::ranges::max(at, {}, present);
}

Fans fans_at(const Complex& complex, int corner) {
  const unsigned faces = faces_at(complex, corner);
  const Fans& plain = joined(faces);
  if (plain.junction_edges == 0) return plain;
  Pairings pairings{};
  for (int edge = 0; edge < 6; ++edge) {
    if (!std::ranges::all_of(faces_of_edge(edge), [&](int face) { return plain.has(face); }))
      continue;
    pairings[edge] = pairing_of(
        faces, faces_at(complex, corner + (1 - edge % 2 * 2) * complex.step(edge / 2)), edge);
  }
  return group(faces, pairings);
}

}  // namespace ashlar::sheet
