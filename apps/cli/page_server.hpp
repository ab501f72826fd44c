#pragma once

#include <httplib.h>

namespace ashlar::cli {

/// Serves one request a connection, and does not show the library two of its headers. Cookies are
/// shared by all programs on localhost, and soon outgrow the library's limit for a line. And where
/// a browser accepts Brotli, the library takes over a second for the page's script.
class PageServer : public httplib::Server {
 private:
  bool process_and_close_socket(socket_t socket) override;
};

}  // namespace ashlar::cli
