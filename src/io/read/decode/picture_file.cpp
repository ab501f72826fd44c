#include "src/io/read/decode/picture_file.hpp"

#include <fmt/core.h>
#include <png.h>
#include <turbojpeg.h>

#include <memory>

#include "src/base/error.hpp"

namespace ashlar {

Picture decode_picture(std::string_view bytes, const std::filesystem::path& file,
                       std::size_t most_bytes) {
  Picture picture;
  const auto require = [&](bool sound) {
    if (!sound)
      throw InputError(file, "a texture is not a whole JPEG or PNG image", "export the mesh again");
  };
  const auto make_room = [&] {
    require(picture.width > 0 && picture.height > 0);
    const std::size_t size = std::size_t{3} * picture.width * picture.height;
    if (size > most_bytes)
      throw UsageError(fmt::format("{}: a texture of {} by {} pixels does not fit in the memory",
                                   file.string(), picture.width, picture.height),
                       "give more --memory, or fewer --threads");
    picture.rgb.resize(size);
  };
  if (bytes.starts_with("\x89PNG")) {
    png_image image{};
    image.version = PNG_IMAGE_VERSION;
    const std::unique_ptr<png_image, void (*)(png_imagep)> owner(&image, png_image_free);
    require(png_image_begin_read_from_memory(&image, bytes.data(), bytes.size()) != 0);
    picture.width = int(image.width);
    picture.height = int(image.height);
    make_room();
    image.format = PNG_FORMAT_RGB;
    require(png_image_finish_read(&image, nullptr, picture.rgb.data(), 0, nullptr) != 0);
    return picture;
  }
  const std::unique_ptr<void, int (*)(tjhandle)> decoder(tjInitDecompress(), tjDestroy);
  if (!decoder) throw std::bad_alloc();
  const auto* const jpeg = reinterpret_cast<const unsigned char*>(bytes.data());
  int sampling = 0, space = 0;
  require(tjDecompressHeader3(decoder.get(), jpeg, bytes.size(), &picture.width, &picture.height,
                              &sampling, &space) == 0);
  make_room();
  require(tjDecompress2(decoder.get(), jpeg, bytes.size(), picture.rgb.data(), picture.width, 0,
                        picture.height, TJPF_RGB, TJFLAG_ACCURATEDCT) == 0);
  return picture;
}

}  // namespace ashlar
