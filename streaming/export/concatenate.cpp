#include "streaming/export/concatenate.hpp"

#include <algorithm>

#include "src/base/resumable_file.hpp"

namespace ashlar {
namespace {

/// Whole pages and stripes, and well under a second of writing.
constexpr std::uint64_t stretch_bytes = 16 * mebibyte;

struct Piece {
  std::uint64_t end = 0;  ///< In the file.
  std::size_t record = 0;
};

}  // namespace

void concatenate(Engine& engine, std::string_view header, const BytesLayer& layer, int parts,
                 const std::filesystem::path& output) {
  const Entries entries = layer.entries();
  engine.charge(entries.size() * sizeof(Piece));
  std::vector<Piece> pieces;
  pieces.reserve(entries.size());
  std::uint64_t size = header.size(), largest = 0;
  for (int part = 0; part < parts; ++part) {
    for (const Entry entry : entries) {
      if (entry.info.key.part == part) pieces.push_back({size += entry.info.count, entry.number});
      largest = std::max(largest, entry.size);
    }
  }
  const auto content = Fingerprint::of(layer.id(), header);
  const ResumableFile file(output, content.value());
  const auto write = [&](std::size_t number, TaskOutput& task) {
    std::uint64_t at = number * stretch_bytes;
    const std::uint64_t end = std::min(size, at + stretch_bytes);
    ResumableFile::Stretch stretch(file, at);
    const auto append = [&](std::span<const char> bytes, std::uint64_t their_end) {
      const std::uint64_t count = std::min(end, their_end) - at;
      stretch.append(std::as_bytes(bytes.last(their_end - at).first(count)));
      at += count;
    };
    if (at < header.size()) append(header, header.size());
    for (auto piece = std::ranges::upper_bound(pieces, at, {}, &Piece::end); piece != pieces.end();
         ++piece) {
      if (at == end) break;
      task.stop_point();
      const auto record = layer.read(entries[piece->record]);
      assert(record.items.size() == entries[piece->record].info.count);
      append(record.items, piece->end);
    }
    stretch.sync();
  };
  try {
    engine.run_chores(
        {"write", content}, [&] { file.begin(size); },
        split_into_tasks((size + stretch_bytes - 1) / stretch_bytes, 1,
                         [&](std::size_t) { return 2 * largest; }, write));
    file.commit();
  } catch (const IoError& error) {
    if (engine.leads() && is_lack_of_room(error.code())) file.discard();
    throw;
  }
}

}  // namespace ashlar
