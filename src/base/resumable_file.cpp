#include "src/base/resumable_file.hpp"

#include <algorithm>

#include "src/base/error.hpp"

namespace ashlar {

ResumableFile::ResumableFile(std::filesystem::path target, std::uint64_t content_id)
    : target_(std::move(target)),
      file_(File::open_to_write(temporary_name(target_, content_id))),
      inherited_(file_.size()) {}

template <class Action>
void ResumableFile::or_discard(Action action) {
  try {
    action();
  } catch (const IoError&) {
    std::error_code ignored;
    std::filesystem::remove(file_.path(), ignored);
    throw;
  }
}

void ResumableFile::append(std::span<const std::byte> bytes) {
  or_discard([&] {
    if (end_ + bytes.size() <= inherited_) {
      old_.resize(bytes.size());
      file_.read_at(end_, old_);
      if (std::equal(bytes.begin(), bytes.end(), old_.begin())) return;
    }
    file_.write_at(end_, bytes);
  });
  // Else the last sync could take minutes, and a stop would have to wait for it.
  constexpr unsigned sync_bits = 24;
  if ((end_ + bytes.size()) >> sync_bits != end_ >> sync_bits) file_.start_sync();
  end_ += bytes.size();
}

void ResumableFile::commit() {
  or_discard([&] {
    file_.resize(end_);
    file_.sync();
    rename_file(file_.path(), target_);
  });
  remove_temporaries(target_);
}

}  // namespace ashlar
