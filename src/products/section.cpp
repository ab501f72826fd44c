#include "src/products/section.hpp"

#include <fmt/core.h>

#include <map>
#include <mutex>
#include <set>

#include "src/base/error.hpp"
#include "src/base/external_sort.hpp"
#include "src/base/round_number.hpp"

namespace ashlar {
namespace {

constexpr double most_planes = 10'000;
constexpr int index_contour = 5;
/// The default tolerance is the lesser of two. Of the mesh's size: a fifth of a millimetre, on a
/// drawing a metre wide. And of the usual segment, which keeps the detail of a large survey.
constexpr double size_tolerance = 2e-4, segment_tolerance = 0.25;

struct Segment {
  std::int64_t filled : 2;
  std::int64_t plane : 62;
  PlanePoint from, to;

  [[nodiscard]] std::pair<std::int64_t, std::int64_t> line() const { return {+filled, +plane}; }
  friend bool operator<(const Segment& a, const Segment& b) {
    return std::tuple(a.line(), a.from, a.to) < std::tuple(b.line(), b.from, b.to);
  }
};

/// The segments in which the planes cut a mesh.
class Cuts {
 public:
  Cuts(const Soup& mesh, const SectionOptions& options)
      : segments(options.scratch_folder, options.sort_bytes), options_(options) {
    mesh.for_each([&](std::span<const SoupFace> faces, const SoupLayout&) {
      Bounds box;
      for (const SoupFace& face : faces) {
        for (const Vec3d corner : options.projection(face)) box.add(corner);
      }
      widen(box);
      std::vector<Segment> found;
      for (const SoupFace& face : faces) {
        cut(face, found);
        if (found.size() > faces.size()) keep(found);
      }
      keep(found);
    });
  }

  [[nodiscard]] double level_of(std::int64_t plane) const {
    return options_.level + double(plane) * options_.every.value_or(0);
  }

  /// To within a factor of two.
  [[nodiscard]] double median_length() const {
    std::uint64_t passed = 0;
    for (const auto& [exponent, count] : lengths_) {
      if (2 * (passed += count) >= segments.size()) return std::exp2(exponent);
    }
    return 0;
  }

  ExternalSort<Segment> segments;
  Bounds whole, drawn;

 private:
  void widen(const Bounds& box) {
    const std::lock_guard lock(mutex_);
    whole.add(box);
    if (!options_.every) return;
    const double farthest = std::max(options_.level - whole.low.z, whole.high.z - options_.level);
    if (whole.size().z / *options_.every > most_planes || farthest / *options_.every > 1e15)
      throw UsageError(fmt::format("--every {:g} gives over 10,000 planes", *options_.every),
                       "give a longer one, in the mesh's unit");
  }

  /// A corner on a plane counts as above it, so that every line is found once.
  void cut(const SoupFace& face, std::vector<Segment>& found) const {
    const TriangleCorners t = options_.projection(face);
    const double low = std::min({t[0].z, t[1].z, t[2].z}),
                 high = std::max({t[0].z, t[1].z, t[2].z});
    const auto plane_under = [&](double z) {
      return std::int64_t(std::floor((z - options_.level) / options_.every.value_or(INFINITY)));
    };
    const std::int64_t last = options_.every ? plane_under(high) + 1 : 0;
    for (std::int64_t plane = plane_under(low); plane <= last; ++plane) {
      const double level = level_of(plane);
      if (!(low < level && level <= high)) continue;
      Segment segment{
          int(face[0].filled) + int(face[1].filled) + int(face[2].filled) > 1, plane, {}, {}};
      for (int i = 0; i < 3; ++i) {
        const Vec3d a = t[i], b = t[(i + 1) % 3];
        if ((a.z >= level) == (b.z >= level)) continue;
        // Both faces of an edge start from its upper end, or their lines would not meet exactly.
        const Vec3d upper = a.z >= level ? a : b, lower = a.z >= level ? b : a;
        const Vec3d p = upper + (lower - upper) * ((upper.z - level) / (upper.z - lower.z));
        (a.z >= level ? segment.from : segment.to) = {p.x + 0.0, p.y + 0.0};
      }
      if (segment.from != segment.to) found.push_back(segment);
    }
  }

  void keep(std::vector<Segment>& found) {
    const std::lock_guard lock(mutex_);
    for (const Segment& segment : found) {
      const Vec3d from{segment.from[0], segment.from[1], level_of(segment.plane)};
      const Vec3d to{segment.to[0], segment.to[1], from.z};
      drawn.add(Bounds{min(from, to), max(from, to)});
      ++lengths_[std::ilogb(norm(to - from))];
      segments.push(segment);
    }
    found.clear();
  }

  const SectionOptions& options_;
  std::mutex mutex_;
  std::map<int, std::uint64_t> lengths_;  ///< How many have each power of two.
};

[[noreturn]] void refuse_empty_section(const Soup& mesh, const SectionOptions& options,
                                       const Bounds& whole) {
  if (whole.empty())
    throw InputError(mesh.name, "holds no faces", "name a mesh; `ashlar info` describes points");
  const bool plan = options.projection.is_plan();
  const double zero = plan ? options.projection.origin.z : 0;
  throw InputError(mesh.name,
                   fmt::format("no plane cuts the mesh, whose {} run from {:.8g} to {:.8g}",
                               plan ? "heights" : "distances from the plane", zero + whole.low.z,
                               zero + whole.high.z),
                   "give a plane between those, in the mesh's coordinates");
}

}  // namespace

SectionResult write_section(const Soup& mesh, const SectionOptions& options,
                            const std::filesystem::path& output) {
  Cuts cuts(mesh, options);
  if (cuts.segments.size() == 0) refuse_empty_section(mesh, options, cuts.whole);
  SectionResult result;
  result.tolerance = options.tolerance.value_or(round_number_below(
      std::max(1e-100, std::min(size_tolerance * max_component(cuts.whole.size()),
                                segment_tolerance * cuts.median_length()))));
  const bool contours = options.every && options.projection.is_plan();
  const auto drawing =
      begin_drawing(output, {options.projection, cuts.drawn, options.title, mesh.crs, options.unit,
                             options.metres, result.tolerance, contours});
  std::pair<std::int64_t, std::int64_t> current;
  std::set<std::int64_t> planes;
  LineJoiner joiner(result.tolerance, [&](const Polyline& line) {
    if (mesh.stop_point) mesh.stop_point();
    const auto [filled, plane] = current;
    drawing->add({line, cuts.level_of(plane), filled != 0, contours && plane % index_contour == 0});
    planes.insert(plane);
    ++result.lines;
    result.closed += int(line.front() == line.back());
    result.segments += line.size() - 1;
    result.length += length_of(line);
    result.filled_length += filled != 0 ? length_of(line) : 0;
  });
  std::move(cuts.segments).drain([&](const Segment& segment) {
    if (segment.line() != current) joiner.finish();
    current = segment.line();
    joiner.add(segment.from, segment.to);
  });
  joiner.finish();
  drawing->commit();
  result.levels = planes.size();
  return result;
}

}  // namespace ashlar
