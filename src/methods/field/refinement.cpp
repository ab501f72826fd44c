#include "src/methods/field/refinement.hpp"

#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"
#include "src/mesh/core/contour.hpp"

namespace ashlar::field {
namespace {

// Nearer to each other than the paper's. That bounds the system's condition, and so the steps and
// the halo that a residual takes.
constexpr float fine_automatic_weight = 2;
constexpr float fine_data_weight = 4;
/// Bounds on the eigenvalues of the scaled system. The band is a few voxels thick, which keeps the
/// least from falling with the size of the scan.
constexpr float least_eigenvalue = 0.12F;
constexpr float greatest_eigenvalue = 13.0F / 7;
/// Of a squared residual. Its rounding is far below any tolerance.
constexpr float residual_unit = 1 << 20;

FieldGrid stretch(const FieldGrid& coarse, int axis, Box to) {
  Box box = coarse.box();
  box.low[axis] = to.low[axis];
  box.high[axis] = to.high[axis];
  FieldGrid fine(box);
  // Lengths double in the finer voxels.
  const float scale = axis == 0 ? 0.5F : 0.25F;
  const auto fill_row = [&](Vec3i start) {
    float* __restrict out = &fine[start];
    const int odd = start[axis] & 1;
    start[axis] >>= 1;
    const float* near = &coarse[start];
    const float* far = near + coarse.stride(axis) * (2 * odd - 1);
    const int width = box.size().x;
    for (int x = 0; axis != 0 && x < width; ++x) out[x] = scale * (3 * near[x] + far[x]);
    for (int x = odd; axis == 0 && x < width + odd; ++x)
      *out++ = scale * (3 * near[x >> 1] + near[(x >> 1) + 2 * (x & 1) - 1]);
  };
  vectorised([&] { for_each_row(box, fill_row); });
  return fine;
}

BitGrid negative_voxels(const FieldGrid& field, Box box) {
  const int width = box.size().x;
  const int row_words = (width + 63) / 64;
  std::vector<std::uint64_t> words(box.volume() / width * row_words);
  vectorised([&] {
    std::uint64_t* out = words.data();
    for_each_row(box, [&](Vec3i first) {
      const float* row = &field[first];
      int x = 0;
      // Adding zero turns a negative zero into a positive one.
      for (; x + lane_count <= width; x += lane_count)
        out[x / 64] |= std::uint64_t{bits_of(IntLanes(load_lanes(row + x) + 0.0F))} << x % 64;
      for (; x < width; ++x) out[x / 64] |= std::uint64_t(row[x] < 0) << x % 64;
      out += row_words;
    });
  });
  return {box, words};
}

/// A sample's tetrahedron among the voxels' centres.
struct DataRow {
  DataRow(const VoxelSum& sample, const FieldGrid& grid) {
    const Vec3i position = sample.position() - Vec3i::all(subvoxel / 2);
    const Vec3i low = position >> subvoxel_bits;
    const Vec3f within = (position - low * subvoxel).as<float>() / subvoxel;
    std::array axes{0, 1, 2};
    std::ranges::sort(axes, {}, [&](int axis) { return std::pair(-within[axis], axis); });
    nodes[0] = int(&grid[low] - grid.data());
    for (int i = 0; i < 3; ++i) nodes[i + 1] = nodes[i] + grid.stride(axes[i]);
    shares = {1 - within[axes[0]], within[axes[0]] - within[axes[1]],
              within[axes[1]] - within[axes[2]], within[axes[2]]};
    weight = fine_data_weight * std::max(0.0F, 2 * norm(unpack_direction(sample.outward)) - 1);
  }
  std::array<int, 4> nodes{};
  std::array<float, 4> shares{};
  float weight = 0;
};

}  // namespace

BitGrid zero_set(const FieldGrid& field) {
  const BitGrid inside = negative_voxels(field, field.box());
  return inside.dilated(1) & (~inside).dilated(1);
}

RefinedField::RefinedField(const FieldGrid& above, std::span<const VoxelSum> samples,
                           const ForcedVoxels& forced, Box core, int sweeps)
    : core_(core),
      values_(stretch(stretch(stretch(above, 0, forced.inside.box()), 1, forced.inside.box()), 2,
                      forced.inside.box())),
      distances_(samples, core.grown(sweeps + 3)),
      active_(forced.inside | forced.outside) {
  const Box box = values_.box();
  const Box swept = core.grown(sweeps + 2);
  const bool seeded = active_.any();
  std::vector<DataRow> rows;
  for (const VoxelSum& sample : samples) {
    active_.set(sample.key.cell());
    if (swept.grown(1).contains(sample.key.cell())) rows.emplace_back(sample, values_);
  }
  active_ = (zero_set(values_).dilated(1) | active_.dilated_cube(1)).dilated(1).cropped(swept);
  // The band is a small part of the box, so only what will be read is cleared.
  UnclearedGrid<float> pull(box);
  active_.for_each_stretch([&](Vec3i first, int length) { std::fill_n(&pull[first], length, 0); });
  for (const DataRow& row : rows) {
    for (const int node : row.nodes) pull.data()[node] = 0;
  }
  for (const DataRow& row : rows) {
    for (int i = 0; i < 4; ++i) pull.data()[row.nodes[i]] += row.weight * row.shares[i];
  }

  // The unknowns of a stretch along x lie side by side, and are swept eight at a time.
  struct Octet {
    int index = 0;
    unsigned unknown = 0, own = 0;  ///< A bit for each lane.
    Lanes weight{}, target{}, step{}, change{};
  };
  std::vector<Octet> octets;
  octets.reserve(active_.count() / 5);
  active_.for_each([&](Vec3i v) {
    float& value = values_[v];
    if (seeded && (forced.inside[v] || forced.outside[v])) {
      value = forced.inside[v] ? std::min(value, -1.0F) : std::max(value, 1.0F);
      return;
    }
    const std::optional<float> target = distances_.target(v);
    const float weight = target ? fine_automatic_weight : 0;
    const int index = int(&value - values_.data());
    if (octets.empty() || index >= octets.back().index + lane_count) octets.push_back({index});
    Octet& octet = octets.back();
    const int lane = index - octet.index;
    octet.unknown |= 1U << lane;
    octet.own |= unsigned(core.contains(v)) << lane;
    octet.weight[lane] = weight;
    octet.target[lane] = value = target.value_or(value);
    // A row's whole sum stands for its diagonal, which keeps the sweeps from overshooting.
    octet.step[lane] = 1 / (7 + weight + pull.data()[index]);
  });

  float* u = values_.data();
  const int y = values_.stride(1);
  const int z = values_.stride(2);
  const float middle = (greatest_eigenvalue + least_eigenvalue) / 2;
  const float half_width = (greatest_eigenvalue - least_eigenvalue) / 2;
  float rate = half_width / middle;
  // The last round only measures.
  for (int sweep = 0; sweep <= sweeps; ++sweep) {
    const float next_rate = sweep == 0 ? rate : 1 / (2 * middle / half_width - rate);
    const float momentum = next_rate * rate;
    const float gain = sweep == 0 ? 1 / middle : 2 * next_rate / half_width;
    rate = next_rate;
    vectorised([&] {
      float* const pulls = pull.data();
      for (const Octet& octet : octets) store_lanes(pulls + octet.index, Lanes{});
      for (const auto& [nodes, shares, weight] : rows) {
        const float miss = weight * (shares[0] * u[nodes[0]] + shares[1] * u[nodes[1]] +
                                     shares[2] * u[nodes[2]] + shares[3] * u[nodes[3]]);
        for (int i = 0; i < 4; ++i) pulls[nodes[i]] += miss * shares[i];
      }
      const bool measured = sweep == 0 || sweep == sweeps;
      for (Octet& octet : octets) {
        const float* const at = u + octet.index;
        const Lanes own = load_lanes(at);
        const Lanes residual = load_lanes(at - 1) + load_lanes(at + 1) + load_lanes(at - y) +
                               load_lanes(at + y) + load_lanes(at - z) + load_lanes(at + z) -
                               6 * own + octet.weight * (octet.target - own) -
                               load_lanes(pulls + octet.index);
        octet.change = only_where(mask_of(octet.unknown),
                                  momentum * octet.change + gain * octet.step * residual);
        for_each_bit(measured ? octet.own : 0, [&](int i) {
          (sweep == 0 ? residuals_.first : residuals_.last) +=
              double(std::int64_t(residual[i] * residual[i] * residual_unit));
        });
      }
      if (sweep == sweeps) return;
      for (const Octet& octet : octets)
        store_lanes(u + octet.index, load_lanes(u + octet.index) + octet.change);
    });
  }
}

std::vector<WeakRegion> RefinedField::weak_regions(const Placement& placement) const {
  std::vector<WeakRegion> regions;
  active_.cropped(core_).for_each([&](Vec3i v) {
    // Farther out lies the rim of the sweeps, where the field has a kink.
    if (std::abs(values_[v]) > 1.5F) return;
    const std::optional<Vec3f> line = critical_line(values_, v, 0.002F);
    if (!line) return;
    if (const auto region = weak_region(placement, v.as<double>() + Vec3d::all(0.5), *line,
                                        values_[v], distances_.distance(v)))
      regions.push_back(*region);
  });
  return regions;
}

MeshPiece zero_mesh(const FieldGrid& field, Box core) {
  return contour(negative_voxels(field, core.grown(2)), core, [&](Vec3i v, int axis) {
    const float t = std::clamp(field[v] / (field[v] - field[v + Vec3i::unit(axis)]), 0.05F, 0.95F);
    return MeshVertex{{}, Vec3i::all(subvoxel / 2) + Vec3i::unit(axis) * int(t * subvoxel)};
  });
}

MeshPiece RefinedField::mesh() const {
  MeshPiece piece = zero_mesh(values_, core_);
  for (MeshVertex& vertex : piece.vertices)
    vertex.sample_distance = distances_.distance(vertex.key.cell()) < 1.5F ? 0 : 255;
  return piece;
}

}  // namespace ashlar::field
