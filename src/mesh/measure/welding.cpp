#include "src/mesh/measure/welding.hpp"

#include <array>
#include <bit>
#include <unordered_map>
#include <utility>
#include <vector>

#include "src/base/error.hpp"
#include "src/base/paged_array.hpp"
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

/// Most corners repeat one of the last few, so these remember so many.
constexpr std::size_t recent_places = 1 << 16;

/// A mesh in which only some places still have several vertices.
struct HalfWelded {
  HalfWelded(const std::filesystem::path& path, const MeshSource& loose, const Workspace& workspace)
      : places(workspace.folder, 1, workspace.buffer_bytes),
        corners(workspace.folder, 1, workspace.buffer_bytes) {
    std::vector<std::pair<Place, std::uint64_t>> recent(recent_places, {{}, UINT64_MAX});
    const auto add = [&](Vec3d position) {
      // Adding zero makes the two zeros one.
      const auto place = std::bit_cast<Place>(position + Vec3d{});
      auto& [known, number] = recent[PlaceHash()(place) % recent_places];
      if (known != place || number == UINT64_MAX) {
        known = place;
        number = places.size(0);
        if (number > UINT32_MAX)
          throw InputError(path, "the mesh has more than 2^32 vertices", "check it in parts");
        places.push(0, place);
      }
      corners.push(0, std::uint32_t(number));
    };
    loose(path, add, [](const Triangle&) {});
    places.close_all();
    corners.close_all();
  }

  Spill<Place> places;
  Spill<std::uint32_t> corners;
};

/// The vertices are dealt into buckets by their place, where each learns the first at that place.
/// They keep their order, so that those of a face stay near each other.
void weld(const std::filesystem::path& path, const MeshSource& loose, const Workspace& workspace,
          const std::function<void(Vec3d)>& on_vertex,
          const std::function<void(const Triangle&)>& on_triangle) {
  struct Numbered {
    Place place;
    std::uint64_t number;
  };
  const HalfWelded mesh(path, loose, workspace);
  const std::size_t count = mesh.places.size(0) / workspace.block_vertices + 1;
  const auto bucket_of = [&](const Place& place) { return (PlaceHash()(place) >> 24U) % count; };
  Spill<Numbered> buckets(workspace.folder, count, workspace.buffer_bytes);
  std::uint64_t next = 0;
  mesh.places.for_each(0, [&](const Place& place) {
    buckets.push(bucket_of(place), {place, next++});
  });
  buckets.close_all();

  Spill<std::uint32_t> firsts(workspace.folder, count, workspace.buffer_bytes);
  std::vector<Spill<std::uint32_t>::Reader> answers;
  for (std::size_t bucket = 0; bucket < count; ++bucket) {
    std::unordered_map<Place, std::uint32_t, PlaceHash> known(buckets.size(bucket));
    buckets.for_each(bucket, [&](const Numbered& vertex) {
      firsts.push(bucket, known.try_emplace(vertex.place, vertex.number).first->second);
    });
    firsts.close(bucket);
    answers.push_back(firsts.read(bucket));
  }
  PagedArray<std::uint32_t> numbers(workspace.folder);
  std::uint32_t vertices = 0;
  mesh.places.for_each(0, [&](const Place& place) {
    const std::uint32_t first = answers[bucket_of(place)].next();
    if (first == numbers.size()) on_vertex(std::bit_cast<Vec3d>(place));
    numbers.push_back(first == numbers.size() ? vertices++ : numbers[first]);
  });
  for (auto reader = mesh.corners.read(0); !reader.done();) {
    Triangle face{};
    for (std::uint32_t& vertex : face) vertex = numbers[reader.next()];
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
