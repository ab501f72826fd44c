#include "src/mesh/texture/baking.hpp"

#include "src/mesh/texture/scan_conversion.hpp"

namespace ashlar::texture {
namespace {

constexpr std::uint8_t unused_grey = 128;

Corners corners_in(const Chart& chart, const TileMesh& mesh, std::uint32_t face) {
  const auto at = [&](int i) { return chart.project(mesh.vertices[mesh.faces[face][i]].position); };
  return {at(0), at(1), at(2)};
}

/// The face that each texel of a chart shows, or continues, and its height there.
class Coverage {
 public:
  struct Texel {
    std::uint32_t face = none;
    float height = 0;
  };
  static constexpr std::uint32_t none = UINT32_MAX;

  Coverage(const Chart& chart, const TileMesh& mesh)
      : width_(chart.width), texels_(std::size_t(chart.width) * chart.height) {
    for (const std::uint32_t face : chart.faces) {
      const Corners t = corners_in(chart, mesh, face);
      for (int side = 0; side < 3; ++side) add_edge(face, t[side], t[(side + 1) % 3]);
      for_each_covered(t, [&](int x, int y, float height) {
        texels_[y * width_ + x] = {face, height};
      });
    }
    for (int ring = 0; ring < chart.gutter; ++ring) {
      spread(1);
      spread(width_);
    }
  }

  [[nodiscard]] Texel at(int x, int y) const { return texels_[y * width_ + x]; }

 private:
  /// A sliver covers no texel's centre, and still needs its colours.
  void add_edge(std::uint32_t face, Vec3d from, Vec3d to) {
    const int steps = int(std::max(std::abs(to.x - from.x), std::abs(to.y - from.y))) + 1;
    for (int i = 0; i < steps; ++i) {
      const Vec3d p = from + (to - from) * (double(i) / steps);
      Texel& texel = texels_[int(p.y) * width_ + int(p.x)];
      if (texel.face == none) texel = {face, float(p.z)};
    }
  }

  /// By one texel, both ways. The gutter keeps that from wrapping round a row.
  void spread(std::size_t stride) {
    for (std::size_t i = stride; i < texels_.size(); ++i) {
      if (texels_[i - stride].face == none) texels_[i - stride] = texels_[i];
    }
    for (std::size_t i = texels_.size(); i-- > stride;) {
      if (texels_[i].face == none) texels_[i] = texels_[i - stride];
    }
  }

  int width_;
  std::vector<Texel> texels_;
};

Vec3f colour_of(const TileMesh& mesh, const Chart& chart, Coverage::Texel texel, double x, double y,
                const Resolution& resolution, ColourField& colours) {
  const Face& face = mesh.faces[texel.face];
  Vec3d shares = max(shares_at(corners_in(chart, mesh, texel.face), x, y), Vec3d{});
  shares = shares / (shares.x + shares.y + shares.z);
  Vec3f normal, blend;
  for (int i = 0; i < 3; ++i) {
    const Attributes& corner = mesh.vertices[face[i]].attributes;
    normal += corner.normal * float(shares[i]);
    blend +=
        Vec3i{corner.colour[0], corner.colour[1], corner.colour[2]}.as<float>() * float(shares[i]);
  }
  // Between points that lie farther apart than usual, coarser levels fill in.
  const int last =
      std::max(chart.level, resolution.levels_below_mesh + resolution.finest_mesh_level) + 1;
  for (int level = chart.level; level <= last; ++level) {
    if (const auto colour =
            colours.at(chart.place({x, y, texel.height}), normalized(normal), level))
      return *colour;
  }
  return blend;
}

}  // namespace

std::vector<std::uint8_t> bake(const TileMesh& mesh, const Atlas& atlas,
                               const Resolution& resolution, ColourField& colours) {
  std::vector<std::uint8_t> image(3 * std::size_t(atlas.width) * atlas.height, unused_grey);
  for (const Chart& chart : atlas.charts) {
    const Coverage coverage(chart, mesh);
    for (int y = 0; y < chart.height; ++y) {
      std::uint8_t* row = &image[3 * (std::size_t(chart.top + y) * atlas.width + chart.left)];
      // The rest of the rectangle repeats the nearest colour before it, for JPEG and mipmaps.
      int painted = 0;
      for (int x = 0; x < chart.width; ++x) {
        const Coverage::Texel texel = coverage.at(x, y);
        if (texel.face != Coverage::none) {
          const Vec3f colour = colour_of(mesh, chart, texel, x + 0.5, y + 0.5, resolution, colours);
          for (; painted <= x; ++painted) {
            for (int c = 0; c < 3; ++c) row[3 * painted + c] = std::uint8_t(std::lround(colour[c]));
          }
        } else if (painted > 0) {
          std::copy_n(&row[3 * (x - 1)], 3, &row[3 * painted++]);
        }
      }
    }
  }
  return image;
}

TileMesh unwrapped(const TileMesh& mesh, const Atlas& atlas, std::vector<std::uint32_t>& sources) {
  TileMesh split;
  split.faces.resize(mesh.faces.size());
  // One more than the number of its latest copy.
  std::vector<std::uint32_t> copies(mesh.vertices.size());
  sources.clear();
  for (const Chart& chart : atlas.charts) {
    const std::size_t first = sources.size();
    for (const std::uint32_t face : chart.faces) {
      for (int i = 0; i < 3; ++i) {
        const std::uint32_t vertex = mesh.faces[face][i];
        if (copies[vertex] <= first) {
          const Vec3d at = chart.project(mesh.vertices[vertex].position);
          split.vertices.push_back(mesh.vertices[vertex]);
          split.places.push_back(
              {float((chart.left + at.x) / atlas.width), float((chart.top + at.y) / atlas.height)});
          sources.push_back(vertex);
          copies[vertex] = sources.size();
        }
        split.faces[face][i] = copies[vertex] - 1;
      }
    }
  }
  return split;
}

}  // namespace ashlar::texture
