#include "streaming/finish/orientation.hpp"

#include <memory>

#include "src/mesh/edit/orientation.hpp"

namespace ashlar {
namespace {

using Numbering = std::shared_ptr<const std::vector<std::uint32_t>>;

/// For each brick, the number of its first part in the whole mesh.
Numbering number_parts(const Layer& sides) {
  std::vector<std::uint32_t> first{0};
  for (const IndexEntry& entry : sides.entries()) first.push_back(first.back() + entry.info.tag);
  return std::make_shared<const std::vector<std::uint32_t>>(std::move(first));
}

std::vector<Task> plan_linking(const StoredMesh& mesh, const Layer& sides) {
  const Numbering first = number_parts(sides);
  return piece_tasks(
      mesh, 48, orientation_halo, [=](const Brick& brick, const IndexEntry&, TaskOutput& output) {
        std::vector<const IndexEntry*> pieces;
        const MeshPatch patch = gather_patch(mesh.pieces, brick, orientation_halo, &pieces);
        std::vector<FaceOrientation> all;
        for (std::size_t piece = 0; piece < pieces.size(); ++piece) {
          // Both layers have a record for each piece, so the two are numbered alike.
          const std::size_t number = mesh.pieces.number_of(*pieces[piece]);
          const Record record = sides.map(sides.entries()[number]);
          const std::span<const FaceOrientation> own = record.array<FaceOrientation>(0);
          while (all.size() < patch.sources.size() && patch.sources[all.size()].piece == piece) {
            all.push_back(own[patch.sources[all.size()].face] + 2 * (*first)[number]);
          }
        }
        const std::vector<OrientationLink> links = link_orientations(patch, all);
        output.shard().add({{brick.at}, links.size(), 0, {}}, links);
        output.tally("links", double(links.size()));
      });
}

void choose(const Layer& sides, const Layer& linked, TaskOutput& output) {
  std::vector<OrientationVotes> votes;
  votes.reserve(number_parts(sides)->back());
  std::vector<OrientationLink> links;
  links.reserve(std::size_t(linked.total("links")));
  for (std::size_t i = 0; i < sides.entries().size(); ++i) {
    output.stop_point();
    const Record own = sides.map(sides.entries()[i]);
    const Record shared = linked.map(linked.entries()[i]);
    for (const OrientationVotes& vote : own.array<OrientationVotes>(1)) votes.push_back(vote);
    for (const OrientationLink& link : shared.array<OrientationLink>(0)) links.push_back(link);
  }
  output.shard().add({}, choose_orientations(std::move(links), votes));
}

std::vector<Task> plan_winding(const StoredMesh& mesh, const Layer& sides, const Layer& chosen) {
  const Numbering first = number_parts(sides);
  const Record choice = chosen.map(chosen.entries().front());
  return with_components(
      piece_tasks(mesh, 256, 0,
                  [=](const Brick& brick, const IndexEntry& entry, TaskOutput& output) {
                    const std::size_t number = mesh.pieces.number_of(entry);
                    const Record record = mesh.pieces.map(entry);
                    const Record labels = sides.map(sides.entries()[number]);
                    const std::span<const FaceOrientation> side = labels.array<FaceOrientation>(0);
                    const std::span<const std::uint8_t> turned =
                        choice.array<std::uint8_t>(0).subspan((*first)[number]);
                    const PieceView piece = view_piece(record);
                    std::vector<Face> faces(piece.faces.begin(), piece.faces.end());
                    for (std::size_t i = 0; i < faces.size(); ++i) {
                      if (turned[side[i] / 2] != side[i] % 2) std::swap(faces[i][1], faces[i][2]);
                    }
                    write_piece(output, brick, piece.vertices, piece.ghosts, faces);
                    output.tally(marks_filled_total, 1);
                  }),
      mesh.pieces.total("components"));
}

}  // namespace

StoredMesh orient_sheets(Engine& engine, const StoredMesh& mesh, const Layer& sums, Vec3d middle) {
  const auto label = [&](const Brick& brick, const IndexEntry&, TaskOutput& output) {
    const MeshPatch patch = gather_patch(mesh.pieces, brick, 2);
    const std::vector<FaceOrientation> sides = label_orientations(patch);
    const std::vector<OrientationVotes> votes =
        vote_orientations(patch, sides, brick.corner().as<double>() - middle / mesh.lattice.voxel,
                          gather<VoxelSum>(sums, Window::around(brick, 0)));
    output.shard().add({{brick.at}, sides.size(), votes.size(), {}}, sides, votes);
    output.tally("parts", double(votes.size()));
  };
  const auto voxel_bytes = [&](const Brick& brick) {
    return 3 * sizeof(VoxelSum) * count_near(sums, Window::around(brick, 0));
  };
  const Layer sides =
      engine.run({"sides", Fingerprint::of(middle.x, middle.y, middle.z), {mesh.pieces, sums}, [&] {
                    return piece_tasks(mesh, 48, 2, label, voxel_bytes);
                  }});
  const Layer links = engine.run(
      {"sides-link", {}, {mesh.pieces, sides}, [&] { return plan_linking(mesh, sides); }});
  const Layer chosen = engine.run_once("sides-join", {}, {sides, links}, [&] {
    return Task{std::size_t(170 * sides.total("parts") + 160 * links.total("links")) + 8 * mebibyte,
                [&](TaskOutput& output) { choose(sides, links, output); }};
  });
  const Layer wound = engine.run({"wind", {}, {mesh.pieces, sides, chosen}, [&] {
                                    return plan_winding(mesh, sides, chosen);
                                  }});
  engine.drop({sides, links, chosen});
  return {wound, mesh.lattice};
}

}  // namespace ashlar
