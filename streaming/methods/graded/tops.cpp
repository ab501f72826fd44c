#include "streaming/methods/graded/tops.hpp"

#include <cstdint>
#include <optional>
#include <vector>

#include "streaming/methods/graded/plan.hpp"

namespace ashlar::graded {
namespace {

using TopLayer = Layer<Top>;

TopLayer find_tops(Engine& engine, const SurfelLayer& surfels) {
  const auto list_columns = [&](BrickSet& bricks) {
    add_plan(bricks, surfels, surfels.lattice(), 0);
  };
  const auto kernel = [&](const Brick& column, Output<TopLayer>& output,
                          const std::vector<Storeys>& storeys) {
    std::vector<std::optional<Top>> highest(std::size_t(column.edge) * column.edge);
    storeys.front().for_each(
        surfels, Window::around(column, 0), [&](const Entry& entry, Vec3i, std::int64_t base) {
          for (const auto record = surfels.read(entry); Surfel surfel : record.items) {
            const Vec3i at = surfel.key.cell();
            const int place = at.y * column.edge + at.x;
            if (surfel.is(Surfel::overhanging) || !faces_sky(surfel) ||
                !surfel.is(Surfel::accepted | Surfel::covered))
              continue;
            surfel.key = CellKey({at.x, at.y, 0});
            highest[place] = {surfel.key, surfel, base + at.z};
          }
        });
    std::vector<Top> tops;
    for (const std::optional<Top>& top : highest) {
      if (top) tops.push_back(*top);
    }
    write_brick(output, column, tops);
  };
  return map_bricks<TopLayer>(engine,
                              {.name = "tops",
                               .lattice = surfels.lattice(),
                               .grain = 128,
                               .bytes_per_voxel = sizeof(Surfel),
                               .more_bricks = list_columns},
                              kernel, reads_storeys({surfels}));
}

}  // namespace

ColumnLayer find_columns(Engine& engine, const SurfelLayer& surfels) {
  const TopLayer tops = find_tops(engine, surfels);
  const auto kernel = [&](const Brick& brick, Output<ColumnLayer>& output, Declared) {
    write_brick(output, brick,
                find_columns(gather(tops, plan_of(Window::around(brick, top_halo))), brick.core()));
  };
  return map_bricks<ColumnLayer>(
      engine,
      {.name = "columns",
       .lattice = tops.lattice(),
       .grain = 48,
       .bytes_per_voxel = 8,
       .more_bricks = [&](BrickSet& bricks) { add_plan(bricks, tops, tops.lattice(), top_halo); }},
      kernel, also_reads({tops}));
}

}  // namespace ashlar::graded
