// The Python module's binding to the installed library. All else is in Python.
//
// A call runs without the interpreter's lock, and never calls back into Python: another thread asks
// it for news, and may cancel it.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <ashlar/ashlar.hpp>
#include <atomic>
#include <mutex>

namespace {

namespace py = pybind11;

/// Texts cross as bytes, since a path need not be UTF-8.
class Call {
 public:
  explicit Call(std::map<std::string, std::string> named) {
    options_.named = std::move(named);
    options_.cancelled = [this] { return cancelled_.load(); };
    options_.on_message = [this](std::string_view text, bool warning) {
      const std::lock_guard lock(mutex_);
      messages_.emplace_back(text, warning);
    };
    options_.on_outlook = [this](std::string_view phase, double share, std::optional<double> left) {
      const std::lock_guard lock(mutex_);
      outlook_ = {std::string(phase), share, left};
    };
    if (options_.named.contains("verbose") && options_.named["verbose"] == "true") {
      options_.on_progress = [this](std::string_view stage, std::size_t done, std::size_t total) {
        if (done == total)
          options_.on_message(std::string(stage) + ": " + std::to_string(done) + " tasks", false);
      };
    }
  }

  /// \return the status, and the result or the message
  py::tuple run(const std::string& command, const std::vector<std::string>& inputs,
                const std::string& target) {
    std::string text;
    int status = 0;
    try {
      const py::gil_scoped_release unlocked;
      text = dispatch(command, {inputs.begin(), inputs.end()}, target);
    } catch (const ashlar::Failure& failure) {
      status = failure.status();
      text = failure.what();
    } catch (const std::exception& error) {
      status = ashlar::Failure::other;
      text = error.what();
    }
    return py::make_tuple(status, py::bytes(text));
  }

  void cancel() { cancelled_ = true; }

  py::list take_messages() {
    const std::lock_guard lock(mutex_);
    py::list taken;
    for (const auto& [text, warning] : messages_)
      taken.append(py::make_tuple(py::bytes(text), warning));
    messages_.clear();
    return taken;
  }

  auto outlook() {
    const std::lock_guard lock(mutex_);
    return outlook_;
  }

 private:
  [[nodiscard]] std::string dispatch(const std::string& command,
                                     const std::vector<std::filesystem::path>& inputs,
                                     const std::filesystem::path& target) const {
    if (command == "reconstruct") return ashlar::reconstruct(inputs, target, options_).json;
    if (command == "ingest") return std::to_string(ashlar::ingest(inputs, target, options_));
    if (command == "info") return ashlar::scans_info(inputs, options_);
    if (command == "check") return ashlar::mesh_info(target, inputs, options_);
    if (command == "each") return ashlar::reconstruct_each(inputs, target, options_);
    if (command == "section") return ashlar::write_section(inputs.at(0), target, options_);
    if (command == "raster") return ashlar::write_raster(inputs.at(0), target, options_);
    if (command == "volume") return ashlar::measure_volume(inputs.at(0), options_);
    ashlar::export_mesh(inputs.at(0), target, options_);
    return "null";
  }

  ashlar::Options options_;
  std::atomic<bool> cancelled_ = false;
  std::mutex mutex_;
  std::vector<std::pair<std::string, bool>> messages_;
  std::tuple<std::string, double, std::optional<double>> outlook_;
};

}  // namespace

PYBIND11_MODULE(_core, module) {
  // Local, since other modules, such as Open3D, share pybind11's registry.
  py::class_<Call>(module, "Call", py::module_local())
      .def(py::init<std::map<std::string, std::string>>())
      .def("run", &Call::run)
      .def("cancel", &Call::cancel)
      .def("take_messages", &Call::take_messages)
      .def("outlook", &Call::outlook);
  module.def("version", &ashlar::version);
  module.def("options", [] {
    py::list options;
    for (const ashlar::OptionInfo& option : ashlar::list_options())
      options.append(
          py::make_tuple(option.name, option.type, option.help, option.choices, option.commands));
    return options;
  });
}
