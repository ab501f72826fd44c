#include "streaming/finish/orientation.hpp"

#include <cstdint>
#include <vector>

#include "src/mesh/edit/orientation.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar {
namespace {

/// There is one for each piece, so the two layers are numbered alike. The tag is its parts.
struct OrientedPartsRecord {
  Array<FaceOrientation> faces = {};
  Array<OrientationVotes> votes = {};
  ASHLAR_FIELDS(faces, votes)
};
using OrientedParts = Layer<OrientedPartsRecord>;

/// What a brick knows of its parts, which are numbered as by `number_parts`. Its count is the
/// links, and its tag the parts.
struct OrientationRecord {
  Array<OrientationLink> links = {};
  Array<OrientationVotes> votes = {};
  ASHLAR_FIELDS(links, votes)
};
using OrientationLayer = Layer<OrientationRecord>;

struct FlipsRecord {
  Array<std::uint32_t> first_part = {};
  Array<std::uint8_t> flipped = {};
  ASHLAR_FIELDS(first_part, flipped)

  /// Whether each part of a brick is to be turned over. \param record its number
  [[nodiscard]] Array<std::uint8_t> of_parts(std::size_t record) const {
    return flipped.subspan(first_part[record]);
  }
};
using FlipsLayer = Layer<FlipsRecord>;

FlipsLayer join_orientations(Engine& engine, const OrientationLayer& parts) {
  std::vector<std::uint32_t> first;
  std::size_t link_count = 0;
  const auto memory = [&] {
    first = number_parts(engine, parts);
    for (const Entry entry : parts.entries()) link_count += entry.info.count;
    // Votes are summed into a second array, and links are sorted and regrouped.
    return (2 * sizeof(OrientationVotes) + 16) * first.back() +
           5 * sizeof(OrientationLink) * link_count + 8 * mebibyte;
  };
  return engine.run_once<FlipsLayer>({"sides-join", {}, {parts}}, memory, [&](auto& output) {
    std::vector<OrientationLink> links;
    std::vector<OrientationVotes> votes;
    links.reserve(link_count);
    votes.reserve(first.back());
    for (const Entry entry : parts.entries()) {
      output.stop_point();
      const auto record = parts.read(entry);
      links.insert(links.end(), record.links.begin(), record.links.end());
      votes.insert(votes.end(), record.votes.begin(), record.votes.end());
    }
    output.add({}, first, choose_orientations(std::move(links), votes));
  });
}

void link_piece(const Brick& brick, Output<OrientationLayer>& output, const Near<MeshLayer>& mesh,
                const Near<OrientedParts>& parts, const std::vector<std::uint32_t>& first) {
  std::vector<std::size_t> pieces;
  const MeshPatch patch = gather(mesh.layer, mesh.window, &pieces);
  std::vector<FaceOrientation> all;
  for (std::size_t piece = 0; piece < pieces.size(); ++piece) {
    const auto record = parts.layer.read(parts.layer.entries()[pieces[piece]]);
    while (all.size() < patch.sources.size() && patch.sources[all.size()].piece == piece)
      all.push_back(record.faces[patch.sources[all.size()].face] + 2 * first[pieces[piece]]);
  }
  const std::vector<OrientationLink> links = link_orientations(patch, all);
  const auto own = parts.layer.read(brick);
  output.add({key_of(brick), links.size(), own.votes.size(), {}}, links, own.votes);
}

void flip_piece(const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>& mesh,
                const Near<OrientedParts>& parts, const FlipsRecord& flips) {
  const Entry entry = parts.layer.entry_of(brick);
  const auto own = parts.layer.read(entry);
  const Array<std::uint8_t> flipped = flips.of_parts(entry.number);
  const auto piece = mesh.layer.read(brick);
  std::vector<Face> faces(piece.faces.begin(), piece.faces.end());
  for (std::size_t i = 0; i < faces.size(); ++i) {
    if (flipped[own.faces[i] / 2] != own.faces[i] % 2) std::swap(faces[i][1], faces[i][2]);
  }
  write_piece(output, brick, {piece.vertices, piece.ghosts, faces});
}

}  // namespace

StoredMesh orient_sheets(Engine& engine, const StoredMesh& mesh, const SumsLayer& sums,
                         Vec3d middle) {
  const auto label = [&](const Brick& brick, Output<OrientedParts>& output,
                         const Near<MeshLayer>& near, const Near<SumsLayer>& voxels) {
    const MeshPatch patch = near.gathered();
    const std::vector<FaceOrientation> faces = label_orientations(patch);
    const std::vector<OrientationVotes> votes = vote_orientations(
        patch, faces, brick.corner().as<double>() - middle / mesh.voxel(), voxels.gathered());
    output.add({key_of(brick), faces.size(), votes.size(), {}}, faces, votes);
  };
  const auto parts = map_bricks<OrientedParts>(
      engine,
      {.name = "sides", .options = Fingerprint::of(middle.x, middle.y, middle.z), .grain = 48},
      label, reads(mesh, 2), reads(sums));
  const FlipsLayer flips = join_orientations(
      engine,
      map_bricks<OrientationLayer>(engine, {.name = "sides-link", .grain = 48}, link_piece,
                                   reads(mesh, orientation_halo), reads(parts).taking(0),
                                   reads_whole({}, [&] { return number_parts(engine, parts); })));
  const MeshTotals whole{.components = mesh.totals().components, .marks_filled = true};
  return {map_bricks<MeshLayer>(engine, {.name = "wind", .grain = 256, .totals = whole}, flip_piece,
                                reads(mesh), reads(parts).taking(0), reads_whole(flips)),
          mesh.reach, mesh.clean_when};
}

}  // namespace ashlar
