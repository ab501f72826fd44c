#include "src/io/write/jpeg.hpp"

#include <turbojpeg.h>

#include <memory>
#include <stdexcept>

namespace ashlar {
namespace {

/// Of 100. Its error, about 2 of 255, is below the noise of a scan's colours.
constexpr int quality = 92;
/// That of most pictures on the web. Its error is about 5 of 255.
constexpr int small_quality = 75;

}  // namespace

std::string encode_jpeg(std::span<const std::uint8_t> rgb, int width, int height, bool small) {
  const std::unique_ptr<void, int (*)(tjhandle)> encoder(tjInitCompress(), tjDestroy);
  if (!encoder) throw std::bad_alloc();
  unsigned char* bytes = nullptr;
  unsigned long size = 0;
  // Subsampled chroma would bleed from one chart into the next.
  const int status = tjCompress2(encoder.get(), rgb.data(), width, 0, height, TJPF_RGB, &bytes,
                                 &size, TJSAMP_444, small ? small_quality : quality,
                                 TJFLAG_ACCURATEDCT | (small ? TJFLAG_PROGRESSIVE : 0));
  const std::unique_ptr<unsigned char, void (*)(unsigned char*)> owner(bytes, tjFree);
  if (status != 0) throw std::runtime_error(tjGetErrorStr2(encoder.get()));
  return {reinterpret_cast<const char*>(bytes), size};
}

}  // namespace ashlar
