#include "src/base/resumable_file.hpp"

#include <algorithm>

namespace ashlar {

ResumableFile::ResumableFile(std::filesystem::path target, std::uint64_t content_id)
    : target_(std::move(target)), partial_(temporary_name(target_, content_id)) {}

void ResumableFile::begin(std::uint64_t size) const { File::open_to_write(partial_).resize(size); }

void ResumableFile::commit() const {
  File::open_to_update(partial_).sync();
  rename_file(partial_, target_);
  remove_temporaries(target_);
}

void ResumableFile::discard() const {
  std::error_code ignored;
  std::filesystem::remove(partial_, ignored);
}

ResumableFile::Stretch::Stretch(const ResumableFile& file, std::uint64_t start)
    : file_(File::open_to_update(file.partial_)),
      end_(start),
      same_so_far_(file_.has_data_at(start)) {}

void ResumableFile::Stretch::append(std::span<const std::byte> bytes) {
  if (same_so_far_) {
    old_.resize(bytes.size());
    file_.read_at(end_, old_);
    same_so_far_ = std::ranges::equal(bytes, old_);
  }
  if (!same_so_far_) file_.write_at(end_, bytes);
  end_ += bytes.size();
}

}  // namespace ashlar
