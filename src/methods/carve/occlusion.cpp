#include "src/methods/carve/occlusion.hpp"

#include <algorithm>
#include <numeric>

#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"

namespace ashlar::carve {
namespace {

/// In pixels. Single precision errs by less, and a corner so near the next pixel is left in doubt.
constexpr float doubtful_rim = 0.001F;
/// Likewise, of a depth.
constexpr double doubtful_share = 1e-5;
/// Of a block's least distance from the camera's plane. Across a nearer block, errors grow.
constexpr double widest_swing = 0.5;

}  // namespace

VoxelList::VoxelList(std::vector<BlockVoxel> voxels) : voxels_(std::move(voxels)) {
  for (std::size_t i = 0; i < voxels_.size(); ++i) {
    if (i == 0 || voxels_[i].octet() != voxels_[i - 1].octet())
      octets_.push_back(std::int32_t(i) << 16 | voxels_[i].octet());
  }
}

Occlusion::Occlusion(const SensorModel& model, DepthMap& map, double tolerance, Vec3d corner,
                     double voxel, int widest) {
  if (model.kind == Sensor::station) return;
  const double half = voxel * block_edge / 2;
  corner -= model.origin;
  const Vec3d centre = corner + Vec3d::all(half);
  for (const LinearForm& under : {model.forms[1], model.forms[3]}) {
    if (!(under.swing(half) < widest_swing * (under(centre) - under.swing(half)))) return;
  }
  const std::optional<Cone> cone = model.cone(centre, half);
  if (!cone) return;
  const std::array low{cone->low.u, cone->low.v}, high{cone->high.u, cone->high.v};
  if (std::max(high[0] - low[0], high[1] - low[1]) > widest * tile_edge) return;
  const std::array pixels{model.columns, model.rows};
  for (int axis = 0; axis < 3; ++axis) {
    inwards_[axis] = std::signbit(model.forms[4].gradient[axis]) ? 1 : -1;
    if (inwards_[axis] < 0) corner[axis] += voxel;
  }
  const auto form_of = [&](const LinearForm& form, double scale) {
    return Form{(form.gradient * (voxel * scale)).as<float>(), float(form(corner) * scale)};
  };
  std::array<int, 2> first{};
  for (const int axis : {0, 1}) {
    first[axis] = int(std::clamp<double>(low[axis], 0, pixels[axis] - 1)) / tile_edge * tile_edge;
    size_[axis] = std::min(int(std::clamp<double>(high[axis] + 1, 1, pixels[axis])) - first[axis],
                           held_tiles * tile_edge);
    const LinearForm& under = model.forms[2 * axis + 1];
    over_[axis] = form_of(model.forms[axis + axis].less(under, first[axis]), 1 / under(centre));
    under_[axis] = form_of(under, 1 / under(centre));
  }
  LinearForm depth = model.forms[4];
  depth.constant +=
      tolerance - doubtful_share * (std::abs(depth(centre)) + depth.swing(half) + tolerance);
  depth_ = form_of(depth, 1);
  for (int y = 0; y * tile_edge < size_[1]; ++y) {
    for (int x = 0; x * tile_edge < size_[0]; ++x) {
      const DepthMap::TileView& tile =
          map.tile(first[0] / tile_edge + x, first[1] / tile_edge + y, 0);
      tiles_[y * held_tiles + x] = tile.depths != nullptr
                                       ? Pixels{tile.depths, tile_edge * tile_edge - 1}
                                       : Pixels{&tile.all.greatest, 0};
    }
  }
}

std::size_t Occlusion::sift(const VoxelList& list, std::uint16_t* rest) const {
  const std::span<const BlockVoxel> voxels = list.voxels();
  if (size_[0] == 0) {
    std::iota(rest, rest + voxels.size(), 0);
    return voxels.size();
  }
  constexpr std::size_t most = std::size_t{block_edge} * block_edge * block_edge;
  // The middle of an octet is a corner of all its voxels, and most lie deep enough to go together.
  std::array<std::int32_t, most / 8 + lane_count> octets;
  std::fill_n(std::ranges::copy(list.octets(), octets.begin()).out, lane_count, 0);
  const std::size_t seen = sift_by(max(inwards_, Vec3f{}), octets.data(), list.octets().size());
  std::array<std::int32_t, most + lane_count> items;
  std::size_t count = 0;
  for (const std::int32_t octet : std::span(octets).first(seen)) {
    for (std::size_t i = octet >> 16; i < voxels.size() && voxels[i].octet() == (octet & 0xffff);
         ++i)
      items[count++] = std::int32_t(i) << 16 | voxels[i].bits;
  }
  std::fill_n(&items[count], lane_count, 0);
  for (const auto [x, y, z] : telling_points) {
    if (count > 0)
      count = sift_by({x * inwards_.x, y * inwards_.y, z * inwards_.z}, items.data(), count);
  }
  for (std::size_t i = 0; i < count; ++i) rest[i] = items[i] >> 16;
  return count;
}

std::size_t Occlusion::sift_by(Vec3f shift, std::int32_t* items, std::size_t count) const {
  const auto shifted = [&](Form form) {
    return Form{form.step, form.constant + dot(form.step, shift)};
  };
  return vectorised([&] {
    // As copies, which no store to the lists can change.
    const std::array over{shifted(over_[0]), shifted(over_[1])};
    const std::array under{shifted(under_[0]), shifted(under_[1])};
    const Form depth = shifted(depth_);
    const std::array size{float(size_[0]), float(size_[1])};
    constexpr std::size_t batch = 8 * std::size_t{lane_count};
    std::size_t kept = 0;
    for (std::size_t first = 0; first < count; first += batch) {
      const std::size_t length = std::min(batch, count - first);
      std::array<std::int32_t, batch> places;
      std::array<float, batch> bars;
      for (std::size_t i = 0; i < length; i += lane_count) {
        IntLanes bits;
        std::memcpy(&bits, &items[first + i], sizeof bits);
        const Lanes x = as_floats(bits & (block_edge - 1));
        const Lanes y = as_floats(bits >> block_level & (block_edge - 1));
        const Lanes z = as_floats(bits >> 2 * block_level & (block_edge - 1));
        const auto value = [&](const Form& form) {
          return x * form.step.x + y * form.step.y + z * form.step.z + form.constant;
        };
        IntLanes sure = ~IntLanes{};
        const auto pixel = [&](int axis) {
          const Lanes at = at_most(value(over[axis]) / value(under[axis]), size[axis]);
          const IntLanes whole = truncated(unless_negative(at, at));
          const Lanes part = at - as_floats(whole);
          sure &= below(doubtful_rim, part) & below(part, 1 - doubtful_rim);
          return whole;
        };
        const IntLanes u = pixel(0), v = pixel(1);
        const IntLanes place =
            sure & (((v >> tile_levels) * held_tiles + (u >> tile_levels)) << 2 * tile_levels |
                    (v & (tile_edge - 1)) << tile_levels | (u & (tile_edge - 1)));
        std::memcpy(&places[i], &place, sizeof place);
        // No return is at most that.
        store_lanes(&bars[i], either(sure, value(depth), Lanes{} + NAN));
      }
      for (std::size_t i = 0; i < length; ++i) {
        const Pixels& tile = tiles_[places[i] >> 2 * tile_levels];
        items[kept] = items[first + i];
        kept += int(!(tile.depths[places[i] & tile.mask] <= bars[i]));
      }
    }
    return kept;
  });
}

}  // namespace ashlar::carve
