// Remembers the edits to a block's faces, so that those which made faces cross can be taken back.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "src/mesh/edit/block_mesh.hpp"

namespace ashlar {

/// Testing each edit would cost more than making it, and few cross. So all are tested afterwards.
class EditJournal {
 public:
  /// \param drift of each face, which is taken back with it
  EditJournal(BlockMesh& mesh, std::span<float> drift);

  /// Before an edit that changes or removes these faces, and moves no vertex.
  /// \param lost_edge that it removes though both ends stay
  void record(std::span<const std::uint32_t> faces, std::array<std::uint32_t, 2> lost_edge = {});

  /// Takes back the edits whose faces cross others or have no area, with the later ones that built
  /// on them, until none is left.
  void undo_crossings();

 private:
  static constexpr std::uint32_t none = UINT32_MAX;
  /// A face as it was before an edit.
  struct Former {
    std::uint32_t face = 0, edit = none;
    Face corners;
    float drift = 0;
  };
  struct Edit {
    std::uint32_t first = 0, end = 0;
    std::array<std::uint32_t, 2> lost_edge;
  };

  /// A later edit that has to be taken back before this one.
  [[nodiscard]] std::optional<std::uint32_t> depends_on(std::uint32_t edit) const;
  void undo(std::uint32_t edit);

  BlockMesh& mesh_;
  std::span<float> drift_;
  std::vector<Former> formers_;
  std::vector<Edit> edits_;
  std::vector<std::uint32_t> last_edit_;  ///< Of each face.
};

}  // namespace ashlar
