// bornfit._core: the public header as it stands, with NumPy arrays. The rest is in Python.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <bornfit/bornfit.hpp>
#include <cstring>
#include <mutex>

namespace {

namespace api = bornfit::api;
namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Text = const std::string&;
using Names = const std::vector<std::string>&;

Array to_array(const std::vector<api::Vector>& vectors) {
  Array array({std::ssize(vectors), py::ssize_t{3}});
  if (!vectors.empty()) std::memcpy(array.mutable_data(), vectors.data(), array.nbytes());
  return array;
}

api::Atoms make_atoms(Names elements, const Array& positions,
                      const std::array<api::Vector, 3>& cell, const std::array<bool, 3>& periodic) {
  api::Atoms atoms{elements, std::vector<api::Vector>(positions.size() / 3), cell, periodic};
  if (atoms.positions.empty()) return atoms;
  std::memcpy(atoms.positions.data(), positions.data(),
              atoms.positions.size() * sizeof(api::Vector));
  return atoms;
}

/// Other Python threads run while it computes, and may call it too.
class Calculator {
 public:
  Calculator(const api::Potential& potential, int threads) : calculator_(potential, threads) {}

  py::tuple evaluate(const api::Atoms& atoms) {
    api::Evaluation result;
    {
      const py::gil_scoped_release others_may_run;
      const std::lock_guard lock(mutex_);
      result = calculator_.evaluate(atoms);
    }
    return py::make_tuple(result.energy, to_array(result.forces), Array(6, result.stress.data()),
                          Array(std::ssize(result.charges), result.charges.data()));
  }

  Array hessian(const api::Atoms& atoms) const {
    std::vector<double> values;
    {
      const py::gil_scoped_release others_may_run;
      values = calculator_.hessian(atoms);
    }
    const py::ssize_t size = 3 * std::ssize(atoms.positions);
    return Array({size, size}, values.data());
  }

 private:
  api::Calculator calculator_;
  std::mutex mutex_;
};

api::Potential load_potential(Text potential, Text library, Names elements, Text charges) {
  return api::load_potential(potential, {library, elements, charges});
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  const py::call_guard<py::gil_scoped_release> others_may_run;

  py::class_<api::Atoms>(module, "Atoms")
      .def(py::init(&make_atoms))
      .def_readonly("elements", &api::Atoms::elements)
      .def_property_readonly("positions",
                             [](const api::Atoms& atoms) { return to_array(atoms.positions); })
      .def_readonly("cell", &api::Atoms::cell)
      .def_readonly("periodic", &api::Atoms::periodic);
  py::class_<api::Potential>(module, "Potential")
      .def("elements", &api::Potential::elements)
      .def("parameters", &api::Potential::parameters)
      .def("with_parameters", &api::Potential::with_parameters)
      .def("to_json", &api::Potential::to_json);
  py::class_<Calculator>(module, "Calculator")
      .def(py::init<const api::Potential&, int>())
      .def("evaluate", &Calculator::evaluate)
      .def("hessian", &Calculator::hessian);
  py::class_<std::atomic<bool>>(module, "Stop")
      .def(py::init())
      .def("set", [](std::atomic<bool>& stop) { stop = true; });

  module.def("version", &api::version);
  module.def("load_structure", &api::load_structure);
  module.def("load_potential", &load_potential);
  module.def("uncertainties", &api::uncertainties, others_may_run);
  module.def("predict", &api::predict, others_may_run);
  module.def("command", &api::command, others_may_run);
}
