#include "apps/cli/page_server.hpp"

#include <poll.h>

#include <algorithm>
#include <array>
#include <string>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar::cli {
namespace {

/// Browsers keep 180 cookies of 4 KB for a host.
constexpr std::size_t largest_head = 1 << 20;
constexpr int patience_ms = 5000;

class Connection : public httplib::Stream {
 public:
  explicit Connection(socket_t socket) : socket_(socket) {}

  /// \return false if no whole head came
  bool read_head() {
    std::string received;
    std::array<char, 16384> buffer{};
    std::size_t end = 0;
    while ((end = received.find("\r\n\r\n")) == std::string::npos) {
      const ssize_t got = receive(buffer.data(), buffer.size());
      if (got <= 0 || received.size() > largest_head) return false;
      received.append(buffer.data(), got);
    }
    for (std::size_t at = 0; at <= end;) {
      const std::string line = received.substr(at, received.find("\r\n", at) + 2 - at);
      at += line.size();
      if (const std::string lower = lower_case(line); lower.starts_with("accept-encoding:")) {
        if (lower.find("gzip") != std::string::npos) unread_ += "Accept-Encoding: gzip\r\n";
      } else if (!lower.starts_with("cookie:")) {
        unread_ += line;
      }
    }
    unread_ += received.substr(end + 2);
    return true;
  }

  [[nodiscard]] bool is_readable() const override { return at_ < unread_.size() || ready(POLLIN); }
  [[nodiscard]] bool is_writable() const override { return ready(POLLOUT); }
  ssize_t read(char* bytes, std::size_t size) override {
    if (at_ == unread_.size()) return receive(bytes, size);
    const std::size_t count = unread_.copy(bytes, size, at_);
    at_ += count;
    return ssize_t(count);
  }
  ssize_t write(const char* bytes, std::size_t size) override {
    return is_writable() ? ::send(socket_, bytes, size, MSG_NOSIGNAL) : -1;
  }
  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  [[nodiscard]] socket_t socket() const override { return socket_; }

 private:
  [[nodiscard]] bool ready(short event) const {
    pollfd waited{socket_, event, 0};
    return ::poll(&waited, 1, patience_ms) > 0;
  }
  ssize_t receive(char* bytes, std::size_t size) const {
    return ready(POLLIN) ? ::recv(socket_, bytes, size, 0) : -1;
  }

  socket_t socket_;
  std::string unread_;
  std::size_t at_ = 0;
};

}  // namespace

bool PageServer::process_and_close_socket(socket_t socket) {
  Connection connection(socket);
  bool closed = false;
  const bool served = connection.read_head() && process_request(connection, true, closed, nullptr);
  ::shutdown(socket, SHUT_RDWR);
  ::close(socket);
  return served;
}

}  // namespace ashlar::cli
