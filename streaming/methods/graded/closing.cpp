#include "streaming/methods/graded/closing.hpp"

namespace ashlar::graded {
namespace {

/// The sides and the base have at most this many voxels across.
constexpr int closing_voxels = 192;
/// In those voxels, between the data and a box.
constexpr double box_margin = 2;

using LayersLayer = Layer<PlanLayers>;

LayersLayer draw_layers(Engine& engine, const StoredMesh& mesh, const FootprintGrid& grid) {
  const Entries entries = mesh.pieces.entries();
  const std::size_t count = std::clamp<std::size_t>(entries.size() / 256, 2, 32);
  const auto window_of = [&](std::size_t i) {
    return Window::around(mesh.pieces.brick_of(entries[i]), mesh.reach);
  };
  const auto memory = [&](std::size_t task) {
    std::size_t most = 0;
    for (std::size_t i = task; i < entries.size(); i += count)
      most = std::max(
          most,
          reads(mesh, mesh.reach).memory(mesh.pieces.brick_of(entries[i]), mesh.pieces.lattice()));
    return most + grid.size() * sizeof(PlanLayers);
  };
  const auto draw = [&](std::size_t task, Output<LayersLayer>& output) {
    std::vector<PlanLayers> cells(grid.size());
    for (std::size_t i = task; i < entries.size(); i += count) {
      output.stop_point();
      const Brick brick = mesh.pieces.brick_of(entries[i]);
      const MeshPatch patch = gather_own_faces(mesh.pieces, window_of(i));
      const auto at = [&](std::uint32_t k) {
        return world_position(brick, patch.vertices[k], mesh.voxel(brick.level));
      };
      for (const auto& [a, b, c] : std::span(patch.faces).first(patch.own_faces))
        add_to_plan(grid, {at(a), at(b), at(c)}, cells);
    }
    output.add({{{}, 0, int(task)}, 0, 0, {}}, cells);
  };
  return engine.run({"plan-layers",
                     Fingerprint::of(grid.corner.x, grid.corner.y, grid.corner.z, grid.cell),
                     {mesh.pieces}},
                    [&] { return tasks_over<LayersLayer>(count, 1, memory, draw); });
}

FootprintLayer outline_terrain(Engine& engine, const StoredMesh& mesh) {
  const FootprintGrid grid = FootprintGrid::over(bounds_of(mesh), mesh.voxel());
  const LayersLayer parts = draw_layers(engine, mesh, grid);
  return engine.run_once<FootprintLayer>(
      {"footprint", {}, {parts}}, 4 * sizeof(PlanLayers) * grid.size() + mebibyte,
      [&](auto& output) {
        std::vector<PlanLayers> plan(grid.size());
        for (const Entry entry : parts.entries()) {
          const auto part = parts.read(entry);
          for (std::size_t i = 0; i < plan.size(); ++i) plan[i].add(part.items[i]);
        }
        std::vector<FootprintCell> cells;
        const FootprintShape shape = find_footprint(grid, plan, mesh.voxel(), cells);
        output.add({}, std::array{shape}, cells);
      });
}

}  // namespace

Closing::Closing(Engine& engine, const Survey& survey, const Lattice& finest,
                 const std::optional<StoredMesh>& open)
    : finest_(finest) {
  while (survey.width() > closing_voxels * finest.coarser(level_).voxel) ++level_;
  box_ = survey.extent.grown(box_margin * finest.coarser(level_).voxel);
  if (!open || open->totals().faces == 0) return;
  const FootprintLayer found = outline_terrain(engine, *open);
  shape_ = found.read().shape.front();
  if (shape_.bounds.empty()) return;
  footprint_ = found;
  box_ = shape_.bounds;
}

Bounds Closing::wanted_on(int level) const {
  const double voxel = finest_.coarser(level).voxel;
  if (level > level_ || (level < level_ && (!footprint_ || voxel < shape_.thin_voxel))) return {};
  Bounds box = box_;
  if (level < level_) box.high.z = shape_.base + (2 * least_slab_voxels + 1) * voxel;
  return {box.low / voxel, box.high / voxel};
}

std::vector<AnyLayer> Closing::layers() const {
  return footprint_ ? std::vector<AnyLayer>{*footprint_} : std::vector<AnyLayer>();
}

void Closing::with(double voxel, Vec3l origin,
                   const std::function<void(const Closure&)>& use) const {
  if (!footprint_) return use({box_, {}, voxel, origin});
  const auto record = footprint_->read();
  use({box_, Footprint{shape_, record.cells}, voxel, origin});
}

}  // namespace ashlar::graded
