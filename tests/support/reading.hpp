// Writing a file and reading it back as a scan.
#pragma once

#include <boost/iostreams/device/back_inserter.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filtering_stream.hpp>
#include <fstream>
#include <functional>

#include "src/base/error.hpp"
#include "src/io/read/scan_format.hpp"
#include "tests/support/files.hpp"

namespace ashlar::testing {

using Positions = std::vector<Vec3d>;

template <class Compressor>
std::string compress(const std::string& bytes) {
  std::string packed;
  boost::iostreams::filtering_ostream out;
  out.push(Compressor());
  out.push(boost::iostreams::back_inserter(packed));
  out << bytes;
  out.reset();
  return packed;
}

inline std::string gzip(const std::string& bytes) {
  return compress<boost::iostreams::gzip_compressor>(bytes);
}

inline void append(PointBatch& all, const PointBatch& more) {
  const auto add = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  add(all.positions, more.positions);
  add(all.normals, more.normals);
  add(all.sights, more.sights);
  add(all.colours, more.colours);
  add(all.cells, more.cells);
  add(all.intensities, more.intensities);
  all.fields.resize(more.fields.size());
  for (std::size_t i = 0; i < more.fields.size(); ++i) add(all.fields[i], more.fields[i]);
}

/// As ingesting does, once a file is read.
inline PointBatch with_settled_colours(PointBatch all) {
  ColourTally tally;
  tally.add(all.colours);
  for (Colour& colour : all.colours) colour = settled(colour, tally.range());
  return all;
}

inline ScanSource plain(const std::filesystem::path& path) { return {path}; }

inline PointBatch read_all(const ScanSource& source, std::size_t most = 777) {
  PointBatch all;
  const std::unique_ptr<ScanReader> reader = open_scan(source);
  for (PointBatch batch; reader->read(batch, most);) {
    EXPECT_TRUE(batch.size() >= 1 && batch.size() <= most);
    append(all, batch);
  }
  return with_settled_colours(all);
}

inline PointBatch decode_in_slices(const std::filesystem::path& path, std::size_t count) {
  PointBatch all;
  for (std::size_t index = 0; index < count; ++index) {
    const std::unique_ptr<PointDecoder> decoder = detect_format(path).open({path}, {index, count});
    for (bool more = true; more;) {
      PointBatch batch;
      decoder->decode(batch, 1'000'000);
      append(all, batch);
      more = batch.size() > 0;
    }
  }
  return with_settled_colours(all);
}

inline bool same(const PointBatch& a, const PointBatch& b) {
  return a.positions == b.positions && a.normals == b.normals && a.colours == b.colours &&
         a.cells == b.cells;
}

inline ::testing::AssertionResult refuses(const std::function<void()>& action,
                                          std::string_view saying) {
  try {
    action();
  } catch (const InputError& error) {
    const bool says = std::string_view(error.what()).find(saying) != std::string_view::npos;
    return ::testing::AssertionResult(says) << error.what();
  }
  return ::testing::AssertionFailure() << "accepted";
}

class ReaderTest : public ::testing::Test {
 protected:
  std::filesystem::path write(const std::string& bytes, std::string_view name = "scan") {
    std::filesystem::path path = folder / name;
    create_folder(path.parent_path());
    std::filesystem::remove(path);
    std::ofstream(path, std::ios::binary) << bytes;
    return path;
  }

  PointBatch read(const std::string& bytes) { return read_all(plain(write(bytes))); }

  ::testing::AssertionResult refused(const std::string& bytes, std::string_view saying) {
    return refuses([&] { read(bytes); }, saying);
  }

  /// \param spare the bytes at the end that the file is whole without
  void expect_every_cut_refused(const std::string& file, std::string_view name,
                                std::size_t spare = 0) {
    ASSERT_GT(read_all(plain(write(file, name))).size(), 0U);
    for (std::size_t size = 0; size < file.size() - spare; ++size) {
      const std::filesystem::path path = write(file.substr(0, size), name);
      const auto scan = [&] { read_all(plain(path)); };
      EXPECT_TRUE(refuses(scan, path.string() + ": byte ") ||
                  refuses(scan, path.string() + ": line "))
          << size << " bytes of " << name;
    }
  }

  TempFolder folder;
};

}  // namespace ashlar::testing
