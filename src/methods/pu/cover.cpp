#include "src/methods/pu/cover.hpp"

#include "src/base/random.hpp"
#include "src/grid/graded_octree.hpp"

namespace ashlar::pu {
namespace {

constexpr int block_edge = 16;
constexpr int widest = 8 * largest_radius;
constexpr int widest_fit = widest * 8 / 5;
/// That one voxel counts for, so that a heap does not outweigh the surface around it.
constexpr std::uint32_t most_points = 64;

struct Plane {
  Vec3f normal, through;  ///< From the support's centre.
  float error = 0;
  std::uint32_t points = 0;
  int voxels = 0;
  float coherence = 1;  ///< The length of the mean normal.
};

struct Near {
  Vec3f offset;
  float distance = 0;
  Vec3f outward;
  std::uint32_t count = 0;
  float slack = 0;  ///< How far off a plane the noise may put it.
};

class Supports {
 public:
  Supports(std::span<const VoxelSum> voxels, const CoarseSides& coarse, Box box,
           const CoverOptions& options)
      : centroids_(voxels, box, 0, {}),
        coarse_(coarse),
        options_(options),
        near_points_(box.coarser(2)) {
    for (const VoxelSum& voxel : voxels) near_points_.set(voxel.key.cell() >> 2);
    near_points_ = near_points_.dilated_cube(2);
    for (std::uint32_t count = 1; count <= most_points; ++count)
      slacks_[count] = 3 * options.noise / std::sqrt(float(count));
  }

  /// \param leaf whether the cell has no children to take over if it fits badly
  std::optional<Site> at(int level, Vec3i cell, bool leaf) {
    Site site{CellKey(cell * (1 << level) + Vec3i::all((1 << level) / 2), level), {}};
    // Seven eighths of the edge is just over half the diagonal.
    const int least = 7 << level;
    if (!near_points_[site.key.cell() >> 2]) {
      site.radius = widest;
      ask_coarse(site);
      return site;
    }
    int good = least;
    Plane plane = fit(site, good);
    if (!leaf && plane.error > options_.tolerance) return std::nullopt;
    int bad = plane.error > options_.tolerance ? good : widest_fit + 1;
    while (bad - good > std::max(1, good / 10) && good < (plane.points > 0 ? widest_fit : widest)) {
      const int radius =
          bad > widest_fit ? std::min(widest_fit, good + good / 2 + 2) : (good + bad) / 2;
      const Plane wider = fit(site, radius);
      if (wider.error > options_.tolerance) {
        bad = radius;
      } else {
        good = radius;
        plane = wider;
      }
    }
    const int fitting = good;
    // Planes through a point or two disagree with their neighbours.
    if (plane.points == 0 && bad <= widest_fit) plane = fit(site, good = bad);
    while (plane.voxels < 16 && plane.voxels > 0 && good < widest) {
      const Plane wider = fit(site, good + good / 4 + 1);
      if (wider.coherence < 0.5F) break;
      good += good / 4 + 1;
      plane = wider;
    }
    // Balls that reached right up to a crease from both its sides would meet beneath it, and the
    // edge between their centres would chip it off.
    const int clear =
        plane.points == 0
            ? good
            : std::max(fitting * 5 / 8, int(8 * std::abs(dot(plane.normal, plane.through))));
    if (!leaf && clear < least) return std::nullopt;
    site.radius = std::clamp(clear, least, int(widest));
    site.points = std::min(plane.points, 255U);
    site.gradient = plane.normal;
    site.value = -dot(plane.normal, plane.through);
    site.doubtful = plane.points > 0 && plane.voxels < 6 && good >= widest;
    // A plane says little about a place beside its points, as over a hole.
    const float aside =
        std::sqrt(std::max(0.0F, dot(plane.through, plane.through) - site.value * site.value));
    if (plane.points == 0 || aside > 3 + std::abs(site.value)) ask_coarse(site);
    step_aside(site);
    return site;
  }

 private:
  /// An edge between two sites that lie barely on one side may pass through the other, which makes
  /// a handle.
  static void step_aside(Site& site) {
    constexpr float margin = 0.4F;
    if (std::abs(site.value) >= margin) return;
    const Vec3f move = site.gradient * (8 * (std::copysign(margin, site.value) - site.value));
    const Vec3f whole{std::round(move.x), std::round(move.y), std::round(move.z)};
    const int length = int(std::ceil(norm(whole)));
    site.nudge = whole.as<std::int8_t>();
    site.value += dot(site.gradient, whole) / 8;
    site.radius = std::clamp<int>(site.radius, (7 << site.key.slot()) + length, widest - length);
  }

  Plane fit(const Site& site, int eighths) {
    const float radius = float(eighths) / 8;
    Plane plane;
    float total = 0;
    // The search for a site's radius asks again and again about one ball.
    if (site.centre() != gathered_at_ || eighths > gathered_eighths_) {
      gathered_at_ = site.centre();
      gathered_eighths_ = eighths;
      gathered_.clear();
      centroids_.for_each_near(
          gathered_at_ * (subvoxel / 8), radius, [&](const VoxelSum& voxel, Vec3f offset) {
            const std::uint32_t count = std::min(voxel.count, most_points);
            gathered_.push_back(
                {offset, norm(offset), voxel.outward.as<float>(), count, slacks_[count]});
          });
    }
    near_.resize(gathered_.size());
    std::size_t found = 0;
    for (const Near& p : gathered_) {
      near_[found] = &p;
      found += int(p.distance < radius);
    }
    near_.resize(found);
    Vec3f normal, through;
    std::uint32_t points = 0;
    for (const Near* p : near_) {
      const float weight = float(p->count) * (spline(p->distance / radius) + 1e-6F);
      total += weight;
      points += p->count;
      normal += p->outward * weight;
      through += p->offset * weight;
    }
    plane = {normal, through, 0, points};
    plane.voxels = int(near_.size());
    if (near_.empty()) return plane;
    // Both sides of a thin part lie near one plane, but no one function describes them.
    plane.coherence = norm(plane.normal) / (127 * total);
    if (plane.coherence < 0.7F) plane.error = largest_radius;
    plane.normal = normalized(plane.normal);
    plane.through = plane.through / total;
    for (const Near* p : near_) {
      plane.error =
          std::max(plane.error, std::abs(dot(plane.normal, p->offset - plane.through)) - p->slack);
    }
    return plane;
  }

  /// The share of a cube that is inside grows linearly as a flat surface passes through it.
  void ask_coarse(Site& site) const {
    const Vec3i centre = site.key.cell() >> coarse_.level;
    const int half = largest_radius >> coarse_.level;
    const Box outer{Vec3i::all(-half), Vec3i::all(half)};
    const Box inner = outer.grown(-half / 2);
    int sum = 0;
    int inner_sum = 0;
    int size = 0;
    Vec3i moment;
    const std::int8_t* middle = &coarse_.sides[centre];
    for_each_voxel(outer, [&](Vec3i step) {
      const int side = int{middle[coarse_.sides.offset(step)]};
      sum += side;
      size = std::max(size, std::abs(side));
      moment += (step * 2 + Vec3i::all(1)) * side;
      inner_sum += inner.contains(step) ? side : 0;
    });
    const float far = largest_radius * float(sum) / float(std::max(size, 1) * outer.volume());
    const float near =
        largest_radius * float(inner_sum) / float(2 * std::max(size, 1) * inner.volume());
    site.value =
        std::abs(near) < largest_radius / 2.0F || std::abs(far) < std::abs(near) ? near : far;
    site.gradient = normalized(moment.as<float>());
    site.fixed = site.points == 0 && std::abs(far) == largest_radius;
  }

  CentroidGrid centroids_;
  const CoarseSides& coarse_;
  CoverOptions options_;
  BitGrid near_points_;
  std::array<float, most_points + 1> slacks_{};
  Vec3i gathered_at_;
  int gathered_eighths_ = 0;
  std::vector<Near> gathered_;
  std::vector<const Near*> near_;
};

/// The voxels of a block that lie wholly inside some ball.
class Covered {
 public:
  explicit Covered(Vec3i corner) : corner_(corner) {}

  [[nodiscard]] bool has(int level, Vec3i cell) const {
    const int edge = 1 << level;
    const Vec3i low = cell * edge - corner_;
    const unsigned run = ((1U << edge) - 1) << low.x;
    for (int i = 0; i < edge * edge; ++i) {
      if ((rows_[low.z + (i >> level)][low.y + (i & (edge - 1))] & run) != run) return false;
    }
    return true;
  }

  void add(const Site& site) {
    const Vec3i centre = site.centre() - corner_ * 8;
    const Box box = site.box().moved(-corner_).clipped(Box::cube(block_edge));
    for (int z = box.low.z; z < box.high.z; ++z) {
      for (int y = box.low.y; y < box.high.y; ++y) {
        const Vec3i far{0, std::abs(8 * y + 4 - centre.y) + 4, std::abs(8 * z + 4 - centre.z) + 4};
        const int left = site.radius * site.radius - dot(far, far);
        if (left <= 16) continue;
        const int half = int(std::sqrt(double(left - 1)));
        const int first = std::max(0, (centre.x - half + 7) >> 3);
        const int end = std::min(block_edge, (centre.x + half) >> 3);
        if (end > first) rows_[z][y] |= (1U << end) - (1U << first);
      }
    }
  }

 private:
  Vec3i corner_;
  std::array<std::array<unsigned, block_edge>, block_edge> rows_{};
};

}  // namespace

std::vector<Site> cover(std::span<const VoxelSum> voxels, const CoarseSides& coarse, Box core,
                        Vec3l corner, const CoverOptions& options) {
  BitGrid occupied(core.grown(cover_halo));
  for (const VoxelSum& voxel : voxels) occupied.set(voxel.key.cell());
  const GradedOctree octree(occupied);
  Supports supports(voxels, coarse, occupied.box(), options);
  std::vector<Site> sites;
  for_each_voxel(core.coarser(4), [&](Vec3i block) {
    Covered covered(block * block_edge);
    std::vector<std::pair<std::uint64_t, Vec3i>> candidates;
    std::vector<Vec3i> split{block};
    // Large cells come first: they put sites on both sides of the surface, not on it.
    for (int level = GradedOctree::top; level >= 0; --level) {
      candidates.clear();
      for (const Vec3i parent : split) {
        for_each_voxel(Box::cube(2).moved(parent * 2), [&](Vec3i cell) {
          const auto at = ((corner >> level) + cell.as<std::int64_t>()).as<std::uint64_t>();
          candidates.emplace_back(Random(at.x ^ std::rotl(at.y, 21) ^ std::rotl(at.z, 42)).bits(),
                                  cell);
        });
      }
      std::sort(candidates.begin(), candidates.end());
      split.clear();
      for (const auto& [rank, cell] : candidates) {
        if (covered.has(level, cell)) continue;
        if (const std::optional<Site> site =
                supports.at(level, cell, !octree.is_split(level, cell))) {
          sites.push_back(*site);
          if (!site->fixed) covered.add(*site);
        } else {
          split.push_back(cell);
        }
      }
    }
  });
  std::ranges::sort(sites, {}, &Site::key);
  return sites;
}

}  // namespace ashlar::pu
