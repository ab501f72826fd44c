// The server of the review page.

#include <fmt/core.h>
#include <httplib.h>
#include <map>
#include <random>
#include <regex>

#include "apps/cli/commands.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/page_server.hpp"
#include "streaming/view/mesh_view.hpp"
#include "streaming/view/review_session.hpp"

namespace ashlar::cli {
namespace {

namespace fs = std::filesystem;
using httplib::Request;
using httplib::Response;

constexpr std::size_t largest_request = 2 * mebibyte;
constexpr const char* binary = "application/octet-stream";

/// Read at the start, so that no request ever names a file.
std::map<std::string, std::string> read_page() {
  const fs::path home = fs::read_symlink("/proc/self/exe").parent_path();
  for (const fs::path& folder : {home / "viewer", home / "../share/ashlar/viewer"}) {
    if (!fs::exists(folder / "index.html")) continue;
    std::map<std::string, std::string> files{{"", read_text_file(folder / "index.html")}};
    for (const fs::path& file : list_folder(folder / "assets"))
      files["assets/" + file.filename().string()] = read_text_file(file);
    return files;
  }
  throw UsageError("this build has no review page", "run scripts/build-viewer, which needs Node");
}

std::string draw_token() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random());
}

/// Another site can reach a loopback port through the user's browser, under its own name or from
/// its own origin. Any port is allowed, since a tunnel may change it.
bool is_trusted(const Request& request, const std::string& prefix) {
  static const std::regex local(R"((127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?)");
  const std::string host = request.get_header_value("Host");
  // Digests are compared, so that the time taken tells nothing of the token.
  return host.size() < 32 && std::regex_match(host, local) &&
         (!request.has_header("Origin") ||
          request.get_header_value("Origin") == "http://" + host) &&
         sha256(std::string_view(request.path).substr(0, prefix.size())) == sha256(prefix);
}

/// \tparam Shown a `ReviewSession` or a `MeshView` \return whether it had an answer
template <class Shown>
bool answer_for_mesh(const std::string& path, const Shown& shown, Response& response) {
  if (path == "api/state") {
    response.set_content(to_text(shown.state()), "application/json");
    return true;
  }
  const std::optional<std::string> tile =
      path.starts_with("tiles/") ? shown.tile(path.substr(6)) : std::nullopt;
  if (tile) response.set_content(*tile, binary);
  return tile.has_value();
}

/// \param session null if `view` is shown instead
void answer_get(const std::string& path, const std::map<std::string, std::string>& page,
                ReviewSession* session, const MeshView* view, Response& response) {
  if (const auto file = page.find(path); file != page.end())
    return response.set_content(file->second, path.empty()             ? "text/html; charset=utf-8"
                                              : path.ends_with(".css") ? "text/css"
                                                                       : "text/javascript");
  if (session != nullptr && (path == "api/state" || path == "api/revision"))
    session->follow_store();
  if (session != nullptr && path == "api/revision")
    return response.set_content(session->revision(), "text/plain");
  if (session != nullptr && path == "api/points")
    return response.set_content(session->points(), binary);
  if (session != nullptr && path == "api/preview")
    return response.set_content(session->preview(), binary);
  if (!(session != nullptr ? answer_for_mesh(path, *session, response)
                           : answer_for_mesh(path, *view, response)))
    response.status = 404;
}

void answer_post(const std::string& path, const std::string& text, ReviewSession& session,
                 Response& response) {
  const Json body = Json::parse(text, [](int depth, Json::parse_event_t, Json&) {
    if (depth > 8) throw UsageError("the request is nested too deeply", "send what the page sends");
    return true;
  });
  if (path == "api/section")
    return response.set_content(session.section(body.at("centre"), body.at("u"), body.at("v")),
                                binary);
  if (path == "api/constraints" || path == "api/stroke") {
    std::vector<Constraint> constraints;
    for (const Json& c : body)
      constraints.push_back({c.at("centre"), c.at("inside"), c.at("radius")});
    path == "api/stroke" ? session.add_stroke(constraints)
                         : session.scribble(std::move(constraints));
  } else if (path == "api/undo") {
    session.undo();
  } else if (path == "api/save") {
    session.save();
  } else if (path == "api/refine") {
    session.refine();
  } else {
    response.status = 404;
    return;
  }
  response.set_content(to_text(session.state()), "application/json");
}

}  // namespace

void run_view(const Arguments& arguments, Console& console) {
  const std::map<std::string, std::string> page = read_page();
  const ReconstructOptions& job = arguments.job;
  const auto session = Store::is_store(job.store) ? std::make_unique<ReviewSession>(
                                                        job.store, job.constraints, job.resources,
                                                        console, job.exporting.texture)
                                                  : nullptr;
  const auto view = session ? nullptr : std::make_unique<MeshView>(job.store, console);
  const std::string prefix = "/" + draw_token() + "/";

  PageServer server;
  server.set_payload_max_length(largest_request);
  // The library's default would let a second server share the port.
  server.set_socket_options([](socket_t socket) {
    const int on = 1;
    ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  // The decoder of compressed meshes is WebAssembly.
  server.set_default_headers({{"Content-Security-Policy",
                               "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; "
                               "connect-src 'self' blob:; img-src 'self' data: "
                               "blob:; frame-ancestors 'none'"},
                              {"Referrer-Policy", "same-origin"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"Cache-Control", "no-store"}});
  server.set_pre_routing_handler([&](const Request& request, Response& response) {
    // The library bounds only a body that states its length and is not compressed.
    const bool bounded = !request.has_header("Transfer-Encoding") &&
                         !request.has_header("Content-Encoding") &&
                         (request.method == "GET" ||
                          (request.method == "POST" && request.has_header("Content-Length")));
    if (is_trusted(request, prefix) && bounded && request.path.size() < 200)
      return httplib::Server::HandlerResponse::Unhandled;
    response.status = is_trusted(request, prefix) ? 400 : 403;
    response.set_content("Open the address that `ashlar view` printed.\n", "text/plain");
    return httplib::Server::HandlerResponse::Handled;
  });
  const auto answer = [&](const Request& request, Response& response) {
    try {
      const std::string path = request.path.substr(prefix.size());
      if (request.method == "GET")
        return answer_get(path, page, session.get(), view.get(), response);
      if (!session) throw UsageError("only a store's mesh can be changed", "open the store");
      answer_post(path, request.body, *session, response);
    } catch (const std::exception& error) {
      response.status = dynamic_cast<const IoError*>(&error) != nullptr ? 500 : 400;
      response.set_content(error.what(), "text/plain; charset=utf-8");
    }
  };
  server.Get(".*", answer).Post(".*", answer);

  const int port = arguments.port == 0 ? server.bind_to_any_port("127.0.0.1")
                   : server.bind_to_port("127.0.0.1", arguments.port) ? arguments.port
                                                                      : -1;
  if (port < 0)
    throw UsageError(fmt::format("port {} cannot be used", arguments.port),
                     "give another --port, or none");
  console.clear_bar();
  print(fmt::format("http://127.0.0.1:{}{}\n", port, prefix));
  console.note(fmt::format(
      "from another machine, first run: ssh -N -L {0}:127.0.0.1:{0} THIS-HOST; Ctrl-C stops",
      port));
  const std::jthread watcher([&](const std::stop_token& done) {
    while (!done.stop_requested()) {
      if (console.stop_requested()) server.stop();
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  });
  server.listen_after_bind();
  if (session) session->tell_of_unsaved(console);
}

}  // namespace ashlar::cli
