#include "src/io/write/jpeg.hpp"

#include <turbojpeg.h>

#include <memory>
#include <stdexcept>

namespace ashlar {
namespace {

/// Of 100. Its error, about 2 of 255, is below the noise of a scan's colours.
constexpr int quality = 92;

}  // namespace

std::string encode_jpeg(std::span<const std::uint8_t> rgb, int width, int height) {
  const std::unique_ptr<void, int (*)(tjhandle)> encoder(tjInitCompress(), tjDestroy);
  if (!encoder) throw std::bad_alloc();
  unsigned char* bytes = nullptr;
  unsigned long size = 0;
  // Subsampled chroma would bleed from one chart into the next.
  const int status = tjCompress2(encoder.get(), rgb.data(), width, 0, height, TJPF_RGB, &bytes,
                                 &size, TJSAMP_444, quality, TJFLAG_ACCURATEDCT);
  const std::unique_ptr<unsigned char, void (*)(unsigned char*)> owner(bytes, tjFree);
  if (status != 0) throw std::runtime_error(tjGetErrorStr2(encoder.get()));
  return {reinterpret_cast<const char*>(bytes), size};
}

}  // namespace ashlar
