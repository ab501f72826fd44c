#include "src/mesh/measure/welding.hpp"

#include <array>
#include <bit>
#include <unordered_map>
#include <utility>
#include <vector>

#include "src/base/error.hpp"
#include "src/mesh/measure/spill.hpp"

namespace ashlar {
namespace {

using Place = std::array<std::uint64_t, 3>;

struct PlaceHash {
  std::size_t operator()(const Place& place) const {
    std::uint64_t hash = 0;
    for (const std::uint64_t word : place) {
      hash = (hash ^ word ^ word >> 32U) * 0x9e3779b97f4a7c15;
      hash ^= hash >> 29U;
    }
    return hash;
  }
};

/// The corners are dealt into buckets by their place, and numbered one bucket at a time.
void weld(const std::filesystem::path& path, const MeshSource& loose, const Workspace& workspace,
          const std::function<void(Vec3d)>& on_vertex,
          const std::function<void(const Triangle&)>& on_triangle) {
  Spill<Place> corners(workspace.folder, 1, workspace.buffer_bytes);
  // Adding zero makes the two zeros one.
  loose(
      path, [&](Vec3d p) { corners.push(0, std::bit_cast<Place>(p + Vec3d{})); },
      [](const Triangle&) {});
  corners.close_all();
  const std::size_t count = corners.size(0) / workspace.block_vertices + 1;
  const auto bucket_of = [&](const Place& place) { return (PlaceHash()(place) >> 24U) % count; };
  Spill<Place> buckets(workspace.folder, count, workspace.buffer_bytes);
  corners.for_each(0, [&](const Place& place) { buckets.push(bucket_of(place), place); });
  buckets.close_all();

  Spill<std::uint32_t> numbers(workspace.folder, count, workspace.buffer_bytes);
  std::vector<Spill<std::uint32_t>::Reader> answers;
  std::uint64_t vertices = 0;
  for (std::size_t bucket = 0; bucket < count; ++bucket) {
    std::unordered_map<Place, std::uint32_t, PlaceHash> known;
    buckets.for_each(bucket, [&](const Place& place) {
      const auto [found, added] = known.try_emplace(place, vertices);
      if (added && vertices++ > UINT32_MAX)
        throw InputError(path, "the mesh has more than 2^32 vertices", "split it into tiles");
      if (added) on_vertex(std::bit_cast<Vec3d>(place));
      numbers.push(bucket, found->second);
    });
    numbers.close(bucket);
    answers.push_back(numbers.read(bucket));
  }
  for (auto reader = corners.read(0); !reader.done();) {
    Triangle face{};
    for (std::uint32_t& vertex : face) vertex = answers[bucket_of(reader.next())].next();
    on_triangle(face);
  }
}

}  // namespace

MeshSource welded(MeshSource loose, const Workspace& workspace) {
  return [loose = std::move(loose), workspace](const auto& path, const auto& on_vertex,
                                               const auto& on_triangle) {
    weld(path, loose, workspace, on_vertex, on_triangle);
  };
}

}  // namespace ashlar
