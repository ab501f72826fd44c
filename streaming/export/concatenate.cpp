#include "streaming/export/concatenate.hpp"

#include <algorithm>
#include <cerrno>

#include "src/base/resumable_file.hpp"

namespace ashlar {
namespace {

/// Whole pages and stripes, and well under a second of writing.
constexpr std::uint64_t stretch_bytes = 8 * mebibyte;

/// All are written before any is named. The old output goes first, so that a kill while they are
/// renamed leaves none, and the next run only has to rename the new one.
void replace_side_files(const SideFiles& side, const std::filesystem::path& output) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  std::vector<std::pair<fs::path, fs::path>> staged;
  for (const fs::path& earlier : side.earlier) remove_temporaries(earlier);
  try {
    const auto stage = [&](const fs::path& path, std::string_view bytes) {
      remove_temporaries(path);
      if (fs::is_directory(path, ignored)) throw IoError(path, "write", EISDIR);
      File file = File::open_to_write(staged.emplace_back(temporary_name(path), path).first);
      file.write_at(0, std::as_bytes(std::span(bytes)));
      file.sync();
    };
    if (side.files) side.files(stage);
  } catch (const Error&) {
    for (const auto& [temporary, path] : staged) fs::remove(temporary, ignored);
    throw;
  }
  const auto exists = [&](const fs::path& path) { return fs::exists(path, ignored); };
  if (!staged.empty() || std::ranges::any_of(side.earlier, exists)) fs::remove(output, ignored);
  for (const fs::path& earlier : side.earlier) fs::remove(earlier, ignored);
  for (const auto& [temporary, path] : staged) rename_file(temporary, path);
}

}  // namespace

void concatenate(Engine& engine, std::string_view header, const BytesLayer& layer, int parts,
                 const std::filesystem::path& output, const SideFiles& side) {
  const Entries entries = layer.entries();
  engine.charge(entries.size() * sizeof(std::size_t));
  std::vector<std::size_t> order;
  order.reserve(entries.size());
  for (int part = 0; part < parts; ++part) {
    for (const Entry entry : entries) {
      if (entry.info.key.part == part) order.push_back(entry.number);
    }
  }
  concatenate(
      engine, header,
      {layer.id(), order.size(), [&](std::size_t i) { return entries[order[i]].info.count; },
       [&](std::size_t i, const Chunks::Use& use) { use(layer.read(entries[order[i]]).items); },
       2 * layer.largest_record()},
      output, side);
}

void concatenate(Engine& engine, std::string_view header, const Chunks& chunks,
                 const std::filesystem::path& output, const SideFiles& side) {
  engine.charge(chunks.count * sizeof(std::uint64_t));
  std::vector<std::uint64_t> ends(chunks.count);
  std::uint64_t size = header.size();
  for (std::size_t i = 0; i < ends.size(); ++i) ends[i] = size += chunks.length(i);
  const auto content = Fingerprint::of(chunks.id, header);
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
    for (std::size_t i = std::ranges::upper_bound(ends, at) - ends.begin(); i < ends.size(); ++i) {
      if (at == end) break;
      task.stop_point();
      chunks.make(i, [&](std::span<const char> bytes) {
        assert(bytes.size() == chunks.length(i));
        append(bytes, ends[i]);
      });
    }
    stretch.sync();
  };
  try {
    engine.run_chores(
        {"write", content}, [&] { file.begin(size); },
        split_into_tasks((size + stretch_bytes - 1) / stretch_bytes, 1,
                         [&](std::size_t) { return chunks.memory_bytes; }, write));
    replace_side_files(side, output);
    file.commit();
  } catch (const IoError& error) {
    if (engine.leads() && is_lack_of_room(error.code())) file.discard();
    throw;
  }
}

}  // namespace ashlar
