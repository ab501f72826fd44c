#include "src/io/write/geotiff.hpp"

#include <geotiffio.h>
#include <xtiffio.h>

#include <array>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/io/read/decode/crs.hpp"

namespace ashlar {
namespace {

/// A plain TIFF's offsets end at 4 GiB, and deflating may add a little.
constexpr std::uint64_t most_plain_tiff_bytes = 4'000'000'000;

/// Zero unless it is one that a GeoTIFF's key can hold.
int tiff_code(const std::string& code) {
  const int number = code.empty() ? 0 : std::atoi(code.c_str() + code.find(':') + 1);
  return number < KvUserDefined ? number : 0;
}

void write_crs_keys(TIFF* tiff, const std::string& crs) {
  const std::unique_ptr<GTIF, void (*)(GTIF*)> keys(GTIFNew(tiff), GTIFFree);
  if (!keys) throw std::bad_alloc();
  const auto set = [&](geokey_t key, int value) {
    GTIFKeySet(keys.get(), key, TYPE_SHORT, 1, value);
  };
  const CrsInfo info = describe_crs(crs);
  set(GTRasterTypeGeoKey, RasterPixelIsArea);
  if (const int code = tiff_code(info.code); code > 0) {
    set(GTModelTypeGeoKey, info.degrees ? ModelTypeGeographic : ModelTypeProjected);
    set(info.degrees ? GeographicTypeGeoKey : ProjectedCSTypeGeoKey, code);
    if (const int heights = tiff_code(info.vertical_code); heights > 0) {
      // GDAL passes over the heights' system in a file of an earlier version.
      GTIFSetVersionNumbers(keys.get(), GEOTIFF_SPEC_1_1_VERSION, GEOTIFF_SPEC_1_1_KEY_REVISION,
                            GEOTIFF_SPEC_1_1_MINOR_REVISION);
      set(VerticalCSTypeGeoKey, heights);
    }
  } else if (const std::string wkt = crs_as_wkt(crs); !wkt.empty()) {
    // GDAL and ArcGIS both take a whole definition from a citation that begins so.
    set(GTModelTypeGeoKey, KvUserDefined);
    GTIFKeySet(keys.get(), PCSCitationGeoKey, TYPE_ASCII, 0, ("ESRI PE String = " + wkt).c_str());
  }
  GTIFWriteKeys(keys.get());
}

}  // namespace

/// libtiff writes through this, so that a failure is told as any other of the disk is.
struct GeoTiff::Writer {
  explicit Writer(const std::filesystem::path& path) : file(path) {}

  void open(bool big) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    const auto silent = [](TIFF*, void*, const char*, const char*, va_list) { return 1; };
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), silent, nullptr);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), silent, nullptr);
    XTIFFInitialize();
    tiff.reset(TIFFClientOpenExt(
        "raster", big ? "wl8" : "wl", this, [](thandle_t, void*, tmsize_t) { return tmsize_t{0}; },
        write, seek, [](thandle_t) { return 0; },
        [](thandle_t self) { return toff_t(static_cast<Writer*>(self)->end); }, nullptr, nullptr,
        options.get()));
    require(tiff != nullptr);
  }

  static tmsize_t write(thandle_t handle, void* bytes, tmsize_t size) {
    Writer& self = *static_cast<Writer*>(handle);
    try {
      self.file.file().write_at(self.at, {static_cast<const std::byte*>(bytes), std::size_t(size)});
    } catch (const IoError&) {
      self.failure = std::current_exception();
      return -1;
    }
    self.end = std::max(self.end, self.at += size);
    return size;
  }

  static toff_t seek(thandle_t handle, toff_t offset, int whence) {
    Writer& self = *static_cast<Writer*>(handle);
    return self.at = offset + (whence == SEEK_CUR ? self.at : whence == SEEK_END ? self.end : 0);
  }

  void require(bool done) const {
    if (failure) std::rethrow_exception(failure);
    if (!done) throw IoError(file.target(), "libtiff cannot write it", "give a larger --cell");
  }

  AtomicFile file;
  std::uint64_t at = 0, end = 0;
  std::exception_ptr failure;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff{nullptr, TIFFClose};
};

GeoTiff::GeoTiff(const std::filesystem::path& path, const GeoTiffLayout& layout)
    : writer_(std::make_unique<Writer>(path)) {
  writer_->open(std::uint64_t{4} * (layout.width + tile_edge) * (layout.height + tile_edge) >
                most_plain_tiff_bytes);
  TIFF* const tiff = writer_->tiff.get();
  const auto set = [&](std::uint32_t tag, auto... values) {
    writer_->require(TIFFSetField(tiff, tag, values...) == 1);
  };
  set(TIFFTAG_IMAGEWIDTH, layout.width);
  set(TIFFTAG_IMAGELENGTH, layout.height);
  set(TIFFTAG_TILEWIDTH, tile_edge);
  set(TIFFTAG_TILELENGTH, tile_edge);
  set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  set(TIFFTAG_SOFTWARE, "Ashlar");
  set(TIFFTAG_SAMPLESPERPIXEL, layout.colours ? 4 : 1);
  set(TIFFTAG_BITSPERSAMPLE, layout.colours ? 8 : 32);
  set(TIFFTAG_SAMPLEFORMAT, layout.colours ? SAMPLEFORMAT_UINT : SAMPLEFORMAT_IEEEFP);
  set(TIFFTAG_PHOTOMETRIC, layout.colours ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
  set(TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
  set(TIFFTAG_PREDICTOR, layout.colours ? PREDICTOR_HORIZONTAL : PREDICTOR_FLOATINGPOINT);
  if (layout.colours) {
    const std::uint16_t alpha = EXTRASAMPLE_UNASSALPHA;
    set(TIFFTAG_EXTRASAMPLES, 1, &alpha);
  } else {
    static char name[] = "GDALNoDataValue";
    const TIFFFieldInfo no_data{
        TIFFTAG_GDAL_NODATA, TIFF_VARIABLE, TIFF_VARIABLE, TIFF_ASCII, FIELD_CUSTOM, 1, 0, name};
    TIFFMergeFieldInfo(tiff, &no_data, 1);
    set(TIFFTAG_GDAL_NODATA, "nan");
  }
  const std::array<double, 3> scale{layout.cell, layout.cell, 0};
  const std::array<double, 6> corner{0, 0, 0, layout.left, layout.top, 0};
  set(TIFFTAG_GEOPIXELSCALE, 3, scale.data());
  set(TIFFTAG_GEOTIEPOINTS, 6, corner.data());
  if (!layout.crs.empty()) write_crs_keys(tiff, layout.crs);
}

GeoTiff::~GeoTiff() = default;

void GeoTiff::write_tile(std::uint32_t x, std::uint32_t y, std::span<std::uint32_t> pixels) {
  TIFF* const tiff = writer_->tiff.get();
  writer_->require(TIFFWriteEncodedTile(tiff, TIFFComputeTile(tiff, x, y, 0, 0), pixels.data(),
                                        tmsize_t(pixels.size_bytes())) >= 0);
}

void GeoTiff::commit() {
  writer_->require(TIFFWriteDirectory(writer_->tiff.get()) == 1);
  writer_->tiff.reset();
  writer_->require(true);
  writer_->file.commit();
  remove_temporaries(writer_->file.target());
}

}  // namespace ashlar
