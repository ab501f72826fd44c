#include "streaming/ingest/digests.hpp"

#include <algorithm>
#include <map>
#include <vector>

namespace ashlar {
namespace {

/// One block of a file, and the file's stamp from before it was read until after.
struct BlockDigest {
  std::uint64_t digest = 0;
  FileStamp stamp;  ///< All zero if it did not stay the same.
};
using DigestLayer = Layer<BlockDigest>;

struct Digested {
  std::filesystem::path path;
  FileStamp stamp;
  std::uint64_t known = 0;  ///< Its digest, unless that is yet to be taken.
};

Tasks<DigestLayer> plan_digests(const std::vector<Digested>& files) {
  std::vector<std::pair<std::size_t, std::uint64_t>> blocks;
  std::uint64_t bytes = 1;
  for (std::size_t file = 0; file < files.size(); ++file) {
    if (files[file].known != 0) continue;
    bytes += files[file].stamp.size;
    for (std::uint64_t i = 0; i < count_digest_blocks(files[file].stamp.size); ++i)
      blocks.emplace_back(file, i);
  }
  const std::size_t grain =
      std::clamp<std::size_t>(blocks.size() * digest_block_bytes / bytes, 1, 64);
  return tasks_over<DigestLayer>(
      blocks.size(), grain, [](std::size_t) { return mebibyte; },
      [&files, blocks](std::size_t i, Output<DigestLayer>& output) {
        const auto [file, block] = blocks[i];
        const auto& [path, found, known] = files[file];
        BlockDigest result{0, stamp_of(path)};
        // Nothing has been read yet, so only another size shows that this is not the file that was
        // meant.
        if (result.stamp.size != found.size) ScanFile{{path}, found}.require_unchanged();
        result.digest = digest_block(path, found.size, block);
        if (stamp_of(path) != result.stamp) result.stamp = {};
        output.add({{{std::int64_t(block), std::int64_t(file), 0}}, 1, 0, {}}, std::array{result});
      });
}

}  // namespace

ScanSet take_digests(Engine& engine, ScanSet scans, const ScanSet& known) {
  if (scans.front().digest != 0) return scans;
  std::vector<Digested> files;
  for (const ScanFile& file : scans) files.push_back({file.source.path, file.stamp});
  const std::filesystem::path trajectory = scans.front().source.options.trajectory;
  if (!trajectory.empty()) files.push_back({trajectory, scans.front().trajectory_stamp});
  Fingerprint options = fingerprint_of(scans);
  const auto name_of = [](const std::filesystem::path& path, const FileStamp& stamp) {
    return Fingerprint::of(path.filename().native(), stamp.fingerprint()).value();
  };
  std::map<std::uint64_t, std::uint64_t> taken;
  for (const ScanFile& file : known) taken[name_of(file.source.path, file.stamp)] = file.digest;
  for (Digested& file : files) {
    const auto found = taken.find(name_of(file.path, file.stamp));
    if (found == taken.end() || found->second == 0) continue;
    file.known = found->second;
    options.add(found->first);
  }
  const DigestLayer layer =
      engine.run({.name = digest_stage, .options = options, .kept = true, .lasting = true},
                 [&] { return plan_digests(files); });

  std::vector<std::optional<BlockDigest>> sums(files.size());
  for (const Entry entry : layer.entries()) {
    const BlockDigest block = layer.read(entry).items.front();
    std::optional<BlockDigest>& sum = sums.at(entry.info.key.cell.y);
    sum = sum ? BlockDigest{sum->digest + block.digest,
                            sum->stamp == block.stamp ? block.stamp : FileStamp{}}
              : block;
  }
  const auto digest = [&](std::size_t file) {
    if (files[file].known != 0) return files[file].known;
    const BlockDigest sum = sums[file].value_or(BlockDigest{});
    if (sum.stamp != FileStamp{})
      remember_digest(files[file].path, sum.stamp, finish_digest(sum.digest));
    return finish_digest(sum.digest);
  };
  for (std::size_t i = 0; i < scans.size(); ++i) {
    scans[i].digest = digest(i);
    if (!trajectory.empty()) scans[i].trajectory_digest = digest(scans.size());
  }
  return scans;
}

}  // namespace ashlar
