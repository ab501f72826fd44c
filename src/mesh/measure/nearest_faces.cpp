#include "src/mesh/measure/nearest_faces.hpp"

#include <numbers>

namespace ashlar {
namespace {

/// Faces whose squared distances differ by less than this share are equally near: they share the
/// edge or the corner that is nearest.
constexpr double tie_share = 1e-9;
/// Searched at once.
constexpr std::size_t held_searches = 1 << 16;

/// Marks the parts of a box that some searches reach. Those from other cells reach only its edges.
class Reach {
 public:
  explicit Reach(const Bounds& box)
      : low_(box.low), scale_(parts / std::max(max_component(box.size()), 1e-100)) {}

  void add(const Bounds& box) {
    if (whole_) return;
    whole_ = place(box.low) == Vec3i{} && place(box.high) == Vec3i::all(parts - 1);
    for_each_row(box, [](std::uint32_t& row, std::uint32_t bits) { row |= bits; });
  }
  [[nodiscard]] bool meets(const TriangleCorners& t) {
    std::uint32_t met = whole_ ? 1 : 0;
    if (!whole_)
      for_each_row({min(t[0], min(t[1], t[2])), max(t[0], max(t[1], t[2]))},
                   [&](std::uint32_t row, std::uint32_t bits) { met |= row & bits; });
    return met != 0;
  }

 private:
  static constexpr int parts = 32;

  [[nodiscard]] Vec3i place(Vec3d p) const {
    return min(max((p - low_) * scale_, {}), Vec3d::all(parts - 1)).as<int>();
  }
  template <class Visit>
  void for_each_row(const Bounds& box, const Visit& visit) {
    const Vec3i low = place(box.low), high = place(box.high);
    for (int z = low.z; z <= high.z; ++z) {
      for (int y = low.y; y <= high.y; ++y)
        visit(rows_[z * parts + y], (2U << unsigned(high.x)) - (1U << unsigned(low.x)));
    }
  }

  Vec3d low_;
  double scale_;
  bool whole_ = false;
  std::array<std::uint32_t, std::size_t{parts} * parts> rows_{};
};

}  // namespace

struct NearestFaces::Search {
  Probe probe;  ///< With the square of the least distance so far.
  /// Above the planes of all the faces that are so near, each weighted by its angle at the nearest
  /// place. That tells the side rightly even at a sharp corner (Baerentzen and Aanaes, 2005).
  double height = 0;

  [[nodiscard]] double reach() const {
    return probe.distance * (1 + tie_share) + std::numeric_limits<double>::min();
  }

  void offer(const TriangleCorners& face, double squared) {
    if (squared > reach()) return;
    const Vec3d normal = normalized(cross(face[1] - face[0], face[2] - face[0]));
    if (squared * (1 + tie_share) < probe.distance) {
      height = 0;
      probe.normal = (normal * 127).as<std::int8_t>();
    }
    double angle = std::numbers::pi;
    for (int i = 0; i < 3; ++i) {
      const Vec3d gap = probe.position - face[i];
      if (dot(gap, gap) > squared * (1 + tie_share)) continue;
      const Vec3d a = face[(i + 1) % 3] - face[i], b = face[(i + 2) % 3] - face[i];
      angle = std::atan2(norm(cross(a, b)), dot(a, b));
    }
    height += angle * dot(probe.position - face[0], normal);
    probe.distance = std::min(probe.distance, squared);
  }
};

NearestFaces::NearestFaces(const TriangleWalk& walk, Workspace workspace)
    : workspace_(std::move(workspace)),
      places_(walk, workspace_, workspace_.tree_triangles),
      cells_(workspace_.folder, places_.size(), workspace_.buffer_bytes),
      boxes_(places_.size()) {
  walk([&](const TriangleCorners& face) {
    const std::size_t cell = places_.cell_of(face);
    cells_.push(cell, face);
    for (const Vec3d corner : face) boxes_[cell].add(corner);
  });
  cells_.close_all();
}

void NearestFaces::approach(std::size_t cell, const Spill<Search>& searches,
                            const std::function<void(const Search&)>& then) const {
  std::vector<TriangleCorners> faces;
  std::vector<Search> held;
  const auto search_faces = [&] {
    const TriangleTree tree(faces);
    for (Search& search : held) {
      tree.lower(search.probe.position, search.reach(),
                 [&](const TriangleCorners& face, double squared, double) {
                   search.offer(face, squared);
                   return search.reach();
                 });
    }
    faces.clear();
  };
  for (auto waiting = searches.read(cell); !waiting.done(); held.clear()) {
    while (!waiting.done() && held.size() < held_searches) held.push_back(waiting.next());
    Reach reach(boxes_[cell].empty() ? Bounds{{}, {}} : boxes_[cell]);
    for (const Search& search : held)
      reach.add(
          Bounds{search.probe.position, search.probe.position}.grown(std::sqrt(search.reach())));
    faces.reserve(std::min<std::size_t>(cells_.size(cell), workspace_.tree_triangles));
    cells_.for_each(cell, [&](const TriangleCorners& face) {
      if (reach.meets(face)) faces.push_back(face);
      if (faces.size() == workspace_.tree_triangles) search_faces();
    });
    if (!faces.empty()) search_faces();
    std::ranges::for_each(held, then);
  }
}

// Each point first meets the cell that it lies in. That bounds its distance, and it then travels
// through the few other cells within that bound, in their order.
void NearestFaces::measure(const ProbeWalk& points, const ProbeVisitor& measured) const {
  const auto home_of = [&](Vec3d p) { return places_.cell_of({p, p, p}); };
  Spill<Search> at_home(workspace_.folder, places_.size(), workspace_.buffer_bytes / 2);
  points([&](Probe probe) {
    // Finite even for a point at the end of the range of doubles, so that sums of squares are too.
    probe.distance = 1e200;
    at_home.push(home_of(probe.position), {probe});
  });
  at_home.close_all();

  std::vector<Bounds> boxes;
  std::vector<std::size_t> used;
  for (std::size_t cell = 0; cell < boxes_.size(); ++cell) {
    if (boxes_[cell].empty()) continue;
    boxes.push_back(boxes_[cell]);
    used.push_back(cell);
  }
  const BoundsTree near(boxes);
  Spill<Search> travelling(workspace_.folder, places_.size(), workspace_.buffer_bytes / 2);
  const auto send_on = [&](const Search& search, std::size_t first) {
    const Vec3d p = search.probe.position;
    const std::size_t home = home_of(p);
    std::size_t next = SIZE_MAX;
    near.for_each_where([&](const Bounds& box) { return gap_squared(p, box) < search.reach(); },
                        [&](std::uint32_t i) {
                          if (used[i] >= first && used[i] != home) next = std::min(next, used[i]);
                        });
    if (next != SIZE_MAX) return travelling.push(next, search);
    Probe done = search.probe;
    done.distance = std::sqrt(done.distance) * (search.height < 0 ? -1 : 1);
    measured(done);
  };
  for (std::size_t cell = 0; cell < places_.size(); ++cell)
    approach(cell, at_home, [&](const Search& search) { send_on(search, 0); });
  for (std::size_t cell = 0; cell < places_.size(); ++cell) {
    travelling.close(cell);
    approach(cell, travelling, [&](const Search& search) { send_on(search, cell + 1); });
  }
}

}  // namespace ashlar
