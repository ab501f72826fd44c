#include "src/io/read/depth/grey_png.hpp"

#include <png.h>

#include "src/base/error.hpp"
#include "src/base/file.hpp"

namespace ashlar {

GreyImage read_grey_png(const std::filesystem::path& path) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  if (png_image_begin_read_from_file(&png, path.c_str()) == 0)
    throw InputError(path, png.message, "save it again as PNG");
  if (std::uint64_t{png.width} * png.height > most_image_pixels) {
    png_image_free(&png);
    throw InputError(path, "the image has over 16 million pixels",
                     "give one of the range map's size");
  }
  png.format = PNG_FORMAT_GRAY;
  GreyImage image{png.width, png.height,
                  std::vector<std::uint8_t>(std::size_t{png.width} * png.height)};
  if (png_image_finish_read(&png, nullptr, image.pixels.data(), 0, nullptr) == 0)
    throw InputError(path, png.message, "save it again as PNG");
  return image;
}

void write_depth_png(const std::filesystem::path& path, std::uint32_t width,
                     std::span<const std::uint16_t> pixels) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  png.width = width;
  png.height = pixels.size() / width;
  png.format = PNG_FORMAT_LINEAR_Y;
  png.flags = PNG_IMAGE_FLAG_FAST;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(png);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&png, bytes.data(), &size, 0, pixels.data(), 0, nullptr) == 0)
    throw IoError(path, png.message, "try a smaller image");
  write_text_file(path, std::string_view(bytes).substr(0, size));
}

}  // namespace ashlar
