#include "storage/hdf5_file.hpp"

#include <hdf5.h>

#include <bit>
#include <cerrno>
#include <map>
#include <mutex>
#include <utility>

#include "storage/file_checksum.hpp"
#include "storage/record.hpp"

namespace ashlar {
namespace {

static_assert(std::endian::native == std::endian::little, "records are mapped as they are stored");

[[nodiscard]] std::unique_lock<std::mutex> enter_hdf5() {
  static std::mutex mutex;
  std::unique_lock lock(mutex);
  // HDF5's exit handler crashes on a file whose close failed, as it does on a full disk.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  errno = 0;
  return lock;
}

class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

hid_t number_type(Column::Type type) {
  switch (type) {
    case Column::Type::i32:
      return H5T_STD_I32LE;
    case Column::Type::u32:
      return H5T_STD_U32LE;
    case Column::Type::i64:
      return H5T_STD_I64LE;
    case Column::Type::u64:
      return H5T_STD_U64LE;
    default:
      return H5T_IEEE_F64LE;
  }
}

hid_t make_column_type(const Column& column) {
  if (column.type == Column::Type::text) return H5Tcreate(H5T_STRING, column.count);
  const hsize_t count = column.count;
  const hid_t number = number_type(column.type);
  return count == 1 ? H5Tcopy(number) : H5Tarray_create2(number, 1, &count);
}

hid_t make_row_type(RowLayout layout) {
  if (layout.empty()) return H5Tcopy(H5T_STD_U8LE);
  const hid_t row = H5Tcreate(H5T_COMPOUND, 1);
  std::size_t size = 0;
  for (const Column& column : layout) {
    const Handle type(make_column_type(column));
    H5Tset_size(row, size + H5Tget_size(type));
    H5Tinsert(row, column.name, size, type);
    size += H5Tget_size(type);
  }
  return row;
}

// What follows is made once, under the lock, and kept. Making it anew took most of a small shard's
// time.

/// \pre the layout's columns are static
hid_t row_type(RowLayout layout) {
  static std::map<const Column*, hid_t> types;
  const auto found = types.find(layout.data());
  return found != types.end() ? found->second : types[layout.data()] = make_row_type(layout);
}

hid_t link_options() {
  static const hid_t options = [] {
    const hid_t made = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(made, 1);
    return made;
  }();
  return options;
}

hid_t dataset_options() {
  static const hid_t options = [] {
    const hid_t made = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_alloc_time(made, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(made, H5D_FILL_TIME_NEVER);
    return made;
  }();
  return options;
}

hid_t access_options() {
  static const hid_t options = [] {
    const hid_t made = H5Pcreate(H5P_FILE_ACCESS);
    // Shards are immutable, and locks fail on many cluster file systems.
    H5Pset_file_locking(made, false, true);
    // From 1.8 on, HDF5's own metadata has checksums.
    H5Pset_libver_bounds(made, H5F_LIBVER_V18, H5F_LIBVER_V110);
    H5Pset_alignment(made, 1, 64);
    return made;
  }();
  return options;
}

/// Within a process, HDF5 shares a file among all who open it through one driver, and refuses those
/// whose options differ from the first's, as our locking does from h5py's. The logging driver with
/// nothing to log is the default one under another name, so our files are shared with nobody.
hid_t reading_options() {
  static const hid_t options = [] {
    const hid_t made = H5Pcopy(access_options());
    H5Pset_fapl_log(made, nullptr, 0, 0);
    return made;
  }();
  return options;
}

}  // namespace

Hdf5File::Hdf5File(std::filesystem::path path, bool writing)
    : path_(std::move(path)), writing_(writing) {
  const auto lock = enter_hdf5();
  const hid_t access = checked(writing ? access_options() : reading_options());
  id_ = checked(writing ? H5Fcreate(path_.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)
                        : H5Fopen(path_.c_str(), H5F_ACC_RDONLY, access));
}

Hdf5File Hdf5File::create(const std::filesystem::path& path) { return {path, true}; }

Hdf5File Hdf5File::open(const std::filesystem::path& path) { return {path, false}; }

Hdf5File::~Hdf5File() {
  if (id_ < 0) return;
  const auto lock = enter_hdf5();
  H5Fclose(id_);
}

void Hdf5File::close() {
  const auto lock = enter_hdf5();
  check(H5Fclose(std::exchange(id_, -1)));
}

void Hdf5File::check(std::int64_t result) const {
  if (result >= 0) return;
  if (writing_) throw IoError(path_, "write", errno != 0 ? errno : EIO);
  // A file that merely cannot be read just now must not be thrown away as damaged.
  if (errno != 0 && errno != ENOENT) throw IoError(path_, "read", errno);
  if (errno == ENOENT) throw DamagedShard(path_, "the shard is missing");
  if (!is_sound_shard(path_)) throw DamagedShard(path_, "the shard is damaged");
  throw IoError(path_, "HDF5 cannot read the shard, though its checksum is right",
                "close the store wherever else this program has it open, and try again");
}

std::int64_t Hdf5File::checked(std::int64_t result) const {
  check(result);
  return result;
}

std::uint64_t Hdf5File::reserve(const std::string& name, RowLayout layout, std::size_t bytes) {
  const auto lock = enter_hdf5();
  const hid_t type = checked(row_type(layout));
  const hsize_t rows = bytes / H5Tget_size(type);
  assert(rows * H5Tget_size(type) == bytes);
  const Handle space(checked(H5Screate_simple(1, &rows, nullptr)));
  const Handle dataset(checked(
      H5Dcreate2(id_, name.c_str(), type, space, link_options(), dataset_options(), H5P_DEFAULT)));
  return bytes == 0 ? 0 : checked(std::int64_t(H5Dget_offset(dataset)));
}

void Hdf5File::link(const std::string& name, const std::string& file, const std::string& object) {
  const auto lock = enter_hdf5();
  check(H5Lcreate_external(file.c_str(), object.c_str(), id_, name.c_str(), link_options(),
                           H5P_DEFAULT));
}

std::size_t Hdf5File::count_rows(const std::string& name) const {
  const auto lock = enter_hdf5();
  const Handle dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  const Handle space(checked(H5Dget_space(dataset)));
  return checked(H5Sget_simple_extent_npoints(space));
}

Hdf5File::Extent Hdf5File::locate(const std::string& name) const {
  const auto lock = enter_hdf5();
  const Handle dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  const Handle space(checked(H5Dget_space(dataset)));
  const std::size_t rows = checked(H5Sget_simple_extent_npoints(space));
  if (rows == 0) return {};
  return {std::uint64_t(checked(std::int64_t(H5Dget_offset(dataset)))), rows};
}

void Hdf5File::read_rows(const std::string& name, RowLayout layout,
                         std::span<std::byte> rows) const {
  if (rows.empty()) return;
  const auto lock = enter_hdf5();
  const Handle dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  const hid_t type = checked(row_type(layout));
  check(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, rows.data()));
}

}  // namespace ashlar
