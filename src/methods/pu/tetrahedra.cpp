#include "src/methods/pu/tetrahedra.hpp"

#include <CGAL/Regular_triangulation_3.h>
#include <CGAL/Simple_cartesian.h>
#include <CGAL/Triangulation_vertex_base_with_info_3.h>
#include <numeric>

namespace ashlar::pu {
namespace {

// Coordinates are integers that differ by under 2^11, so every determinant is exact in 64 bits.
// Octree centres are nearly all cospherical, where filtered predicates would fall back on slow
// numbers.
using Kernel = CGAL::Simple_cartesian<std::int64_t>;
using Vertex =
    CGAL::Triangulation_vertex_base_with_info_3<std::uint32_t, Kernel,
                                                CGAL::Regular_triangulation_vertex_base_3<Kernel>>;
using Cell =
    CGAL::Regular_triangulation_cell_base_3<Kernel, CGAL::Triangulation_cell_base_3<Kernel>,
                                            CGAL::Discard_hidden_points>;
using Triangulation =
    CGAL::Regular_triangulation_3<Kernel, CGAL::Triangulation_data_structure_3<Vertex, Cell>>;

}  // namespace

std::vector<Tetrahedron> tetrahedrise(std::span<const Site> sites) {
  // From coarse to fine, and near the last, each insertion changes little.
  std::vector<std::uint32_t> order(sites.size());
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::stable_sort(order, {}, [&](std::uint32_t i) {
    const Vec3i block = sites[i].key.cell() >> 3;
    const Vec3i odd = sites[i].key.cell() >> int(sites[i].key.slot());
    return std::tuple(-int(sites[i].key.slot()), (odd.x | odd.y | odd.z) & 1, block.z, block.y,
                      block.x);
  });
  Triangulation triangulation;
  Triangulation::Vertex_handle last;
  for (const std::uint32_t i : order) {
    const Vec3l at = sites[i].centre().as<std::int64_t>();
    const Triangulation::Vertex_handle added = triangulation.insert(
        Kernel::Weighted_point_3({at.x, at.y, at.z},
                                 std::int64_t{sites[i].radius} * sites[i].radius),
        last);
    if (added != Triangulation::Vertex_handle()) (last = added)->info() = i;
  }
  std::vector<Tetrahedron> all;
  for (const auto cell : triangulation.finite_cell_handles())
    all.push_back({cell->vertex(0)->info(), cell->vertex(1)->info(), cell->vertex(2)->info(),
                   cell->vertex(3)->info()});
  return all;
}

}  // namespace ashlar::pu
