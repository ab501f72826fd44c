#include "src/mesh/edit/edit_journal.hpp"

#include <algorithm>

#include "src/mesh/core/crossing_finder.hpp"

namespace ashlar {

EditJournal::EditJournal(BlockMesh& mesh, std::span<float> drift)
    : mesh_(mesh), drift_(drift), last_edit_(mesh.faces.size(), none) {}

void EditJournal::record(std::span<const std::uint32_t> faces,
                         std::array<std::uint32_t, 2> lost_edge) {
  const auto first = std::uint32_t(formers_.size());
  for (const std::uint32_t face : faces) {
    formers_.push_back({face, last_edit_[face], mesh_.faces[face], drift_[face]});
    last_edit_[face] = edits_.size();
  }
  edits_.push_back({first, std::uint32_t(formers_.size()), lost_edge});
}

std::optional<std::uint32_t> EditJournal::depends_on(std::uint32_t edit) const {
  const auto& [first, end, lost_edge] = edits_[edit];
  for (std::uint32_t i = first; i < end; ++i) {
    if (last_edit_[formers_[i].face] != edit) return last_edit_[formers_[i].face];
  }
  if (lost_edge[0] == lost_edge[1]) return std::nullopt;
  const std::optional<std::uint32_t> face = mesh_.face_at_edge(lost_edge[0], lost_edge[1]);
  return face ? std::optional(last_edit_[*face]) : std::nullopt;
}

void EditJournal::undo(std::uint32_t edit) {
  for (std::vector pending{edit}; !pending.empty();) {
    if (const auto later = depends_on(pending.back())) {
      assert(*later != none && *later > pending.back());
      pending.push_back(*later);
      continue;
    }
    for (std::uint32_t i = edits_[pending.back()].first; i < edits_[pending.back()].end; ++i) {
      const Former& former = formers_[i];
      mesh_.set_face(former.face, former.corners);
      drift_[former.face] = former.drift;
      last_edit_[former.face] = former.edit;
    }
    pending.pop_back();
  }
}

void EditJournal::undo_crossings() {
  for (bool undone = !edits_.empty(); undone;) {
    const BlockMesh::Setting setting = mesh_.setting();
    const CrossingFinder finder(setting.positions, setting.faces);
    const std::vector<bool> crossing = finder.crossing();
    const std::vector<std::uint32_t> tested = last_edit_;
    undone = false;
    for (std::uint32_t i = 0; i < setting.own.size(); ++i) {
      const std::uint32_t edit = last_edit_[setting.own[i]];
      if (edit == none || edit != tested[setting.own[i]] || (!crossing[i] && finder.has_area(i)))
        continue;
      undo(edit);
      undone = true;
    }
  }
}

}  // namespace ashlar
