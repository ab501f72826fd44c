#include "streaming/engine/claims.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <sstream>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "storage/stage_folder.hpp"

namespace ashlar {
namespace {

std::string file_name(Claim claim) {
  return fmt::format("{}{}.{}", claim_prefix, claim.item, claim.round);
}

}  // namespace

bool Claim::take(const std::filesystem::path& folder, const std::string& owner) const {
  // A symbolic link appears together with its text, even on NFS. Some file systems have none.
  const std::filesystem::path path = folder / file_name(*this);
  if (::symlink(owner.c_str(), path.c_str()) == 0) return true;
  // On NFS a request that is sent again finds the link that the first has made.
  if (errno == EEXIST) return this->owner(folder) == owner;
  std::optional<File> file = File::create_new(path);
  if (file) file->write_at(0, std::as_bytes(std::span(owner)));
  return file.has_value();
}

std::optional<std::string> Claim::owner(const std::filesystem::path& folder) const {
  try {
    std::error_code no_link;
    std::string name = std::filesystem::read_symlink(folder / file_name(*this), no_link);
    if (no_link) name = read_text_file(folder / file_name(*this));
    if (!name.empty() && name.find('/') == std::string::npos) return name;
  } catch (const IoError& error) {
    if (error.code() != ENOENT) throw;
  }
  return std::nullopt;
}

void Claim::erase(const std::filesystem::path& folder) const {
  std::error_code ignored;
  std::filesystem::remove(folder / file_name(*this), ignored);
}

std::map<std::size_t, int> last_rounds(std::span<const std::filesystem::path> files) {
  std::map<std::size_t, int> rounds;
  for (const std::filesystem::path& file : files) {
    const std::string name = file.filename();
    if (!name.starts_with(claim_prefix)) continue;
    Claim claim;
    char dot = 0;
    if (std::istringstream(name.substr(name.find('-') + 1)) >> claim.item >> dot >> claim.round)
      rounds[claim.item] = std::max(rounds[claim.item], claim.round);
  }
  return rounds;
}

}  // namespace ashlar
