// The Python binding. powernet_ext checks types and shapes, so this file only unpacks the arguments
// and releases the GIL.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "checks.hpp"
#include "contamination.hpp"
#include "gil.hpp"
#include "powernet/scenario.hpp"
#include "powernet/solve.hpp"

namespace py = pybind11;
using namespace powernet;

namespace {

/// Reads a tuple from left to right.
class Fields {
 public:
  explicit Fields(py::handle tuple) : tuple_(tuple.cast<py::tuple>()) {}

  py::object next() { return tuple_[position_++]; }

  template <class T>
  void read(T& value) {
    if constexpr (std::is_enum_v<T>)
      value = T(next().cast<int>());
    else
      value = next().cast<T>();
  }

  /// None, an address, or a NumPy array.
  template <class T>
  void read(T*& pointer) {
    const py::object source = next();
    if (source.is_none())
      pointer = nullptr;
    else if (py::isinstance<py::int_>(source))
      pointer = reinterpret_cast<T*>(source.cast<std::uintptr_t>());
    else
      pointer = static_cast<T*>(const_cast<void*>(source.cast<py::array>().data()));
  }

  /// None, a number, or (memory, network stride, cell stride, user stride).
  template <class T>
  void read(PerUser<T>& values) {
    const py::object source = next();
    values.present = !source.is_none();
    if (py::isinstance<py::tuple>(source))
      Fields(source).into(values.data, values.network_stride, values.cell_stride,
                          values.user_stride);
    else if (values.present)
      values.constant = source.cast<T>();
  }

  template <class... T>
  void into(T&... values) {
    (read(values), ...);
  }

 private:
  py::tuple tuple_;
  std::size_t position_ = 0;
};

System to_system(py::handle fields) {
  System s;
  Fields(fields).into(s.antennas, s.coherence_symbols, s.noise_dbm, s.max_power_mw,
                      s.pilot_symbols);
  return s;
}

Settings to_settings(py::handle fields) {
  Settings s;
  Fields(fields).into(s.method, s.objective, s.init, s.starts, s.seed, s.tol, s.max_iter, s.rtol);
  return s;
}

Scenario to_scenario(py::handle fields) {
  Scenario s;
  Fields(fields).into(s.cells, s.users, s.area_km2, s.bs_positions_m, s.wrap_around,
                      s.min_distance_m, s.gain_at_1km_db, s.path_loss_exponent, s.shadowing_db,
                      s.activity);
  return s;
}

template <class Real>
Problem<Real> to_problem(py::handle fields) {
  Problem<Real> p;
  Fields(fields).into(p.networks, p.cells, p.users, p.gains, p.max_power_mw, p.pilot_mw,
                      p.start_pilot_mw, p.start_data_mw, p.weights, p.pilots);
  return p;
}

/// Run call(execution) without the GIL. Signals and the progress callback may stop it.
template <class Call>
void without_gil(py::handle execution_fields, Call call) {
  struct PythonRaised {};
  Execution execution;
  Fields source(execution_fields);
  source.into(execution.backend, execution.device, execution.stream, execution.threads);
  const py::object progress = source.next();
  // The environment is read here because Python may change it once the GIL is released.
  execution.instruction_set = default_instruction_set();
  try {
    const detail::ReleasedGil released;
    execution.on_progress = [&](std::int64_t finished) {
      const bool goes_on = released.with_gil([&] {
        if (PyErr_CheckSignals() == 0 && !progress.is_none())
          Py_XDECREF(PyObject_CallFunction(progress.ptr(), "L", static_cast<long long>(finished)));
        return !PyErr_Occurred();
      });
      if (!goes_on) throw PythonRaised();
    };
    call(execution);
  } catch (const PythonRaised&) {
    throw py::error_already_set();
  }
}

/// Returns ((fault, network, element) or None, gains above one, axes look swapped, unconverged).
template <class Call>
py::tuple outcome_of(py::handle execution_fields, Call call) {
  Report report;
  py::object fault = py::none();
  try {
    without_gil(execution_fields, [&](const Execution& execution) { report = call(execution); });
  } catch (const InputError& error) {
    fault = py::make_tuple(int(error.fault), error.network, error.element);
  }
  return py::make_tuple(fault, report.gains_above_one, report.axes_look_swapped,
                        report.unconverged);
}

template <class Real>
py::tuple solve_batch(py::handle problem_fields, py::handle system_fields,
                      py::handle settings_fields, py::handle result_fields,
                      py::handle execution_fields) {
  const auto problem = to_problem<Real>(problem_fields);
  const System system = to_system(system_fields);
  const Settings settings = to_settings(settings_fields);
  Results<Real> r;
  Fields(result_fields)
      .into(r.pilot_mw, r.data_mw, r.se, r.sum_se, r.iterations, r.converged, r.trace, r.sinr,
            r.objective, r.gap, r.feasible, r.trace_length);
  return outcome_of(execution_fields, [&](const Execution& execution) {
    return solve(problem, system, settings, r, execution);
  });
}

/// One network in plain NumPy arrays, with the results allocated here: a simulator makes this call
/// every slot. Returns (outcome, results...), or None if any array needs the Python layer's care.
template <class Real>
py::object solve_plain(py::handle gains, py::tuple per_user, py::handle system_fields,
                       py::handle settings_fields, py::handle execution_fields) {
  using Plain = py::array_t<Real, py::array::c_style>;
  // Subclasses, such as masked arrays, are not plain.
  const auto elements = [&](py::handle source, std::initializer_list<py::ssize_t> shape) {
    const auto array = py::reinterpret_borrow<py::array>(source);
    const bool fits =
        py::type::handle_of(source).is(py::type::handle_of(gains)) &&
        py::isinstance<Plain>(source) &&
        std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim()) &&
        reinterpret_cast<std::uintptr_t>(array.data()) % alignof(Real) == 0;
    return fits ? static_cast<const Real*>(array.data()) : nullptr;
  };
  const auto whole = py::reinterpret_borrow<py::array>(gains);
  const py::ssize_t cells = whole.shape(1), users = whole.shape(2);
  Problem<Real> problem;
  if (!(problem.gains = elements(gains, {cells, cells, users}))) return py::none();
  detail::check_size(cells, users);
  problem.cells = int(cells);
  problem.users = int(users);
  std::size_t position = 0;
  for (auto* values : {&problem.start_pilot_mw, &problem.start_data_mw, &problem.weights}) {
    const py::object source = per_user[position++];
    if (source.is_none()) continue;
    *values = {elements(source, {cells, users}), 0, users};
    if (!values->data) return py::none();
  }

  const std::vector<py::ssize_t> scalar, grid{cells, users};
  Plain pilot_mw(grid), data_mw(grid), se(grid), sinr(grid);
  Plain sum_se(scalar), objective(scalar), gap(scalar);
  py::array_t<std::int32_t> iterations(scalar);
  py::array_t<bool> converged(scalar), feasible(scalar);
  const auto bytes = [](auto& flags) {
    return reinterpret_cast<std::uint8_t*>(flags.mutable_data());
  };
  const Results<Real> results{
      pilot_mw.mutable_data(),   data_mw.mutable_data(), se.mutable_data(), sum_se.mutable_data(),
      iterations.mutable_data(), bytes(converged),       nullptr,           sinr.mutable_data(),
      objective.mutable_data(),  gap.mutable_data(),     bytes(feasible)};
  const System system = to_system(system_fields);
  const Settings settings = to_settings(settings_fields);
  const auto outcome = outcome_of(execution_fields, [&](const Execution& execution) {
    return solve(problem, system, settings, results, execution);
  });
  return py::make_tuple(outcome, pilot_mw, data_mw, se, sum_se, iterations, converged, py::none(),
                        sinr, objective, gap, feasible);
}

template <class Real>
py::tuple evaluate_batch(py::handle problem_fields, py::handle system_fields,
                         py::handle result_fields, py::handle execution_fields) {
  const auto problem = to_problem<Real>(problem_fields);
  const System system = to_system(system_fields);
  Real* se;
  Fields(result_fields).into(se);
  return outcome_of(execution_fields, [&](const Execution& execution) {
    return spectral_efficiency(problem, problem.start_pilot_mw, problem.start_data_mw, system, se,
                               execution);
  });
}

template <class Real>
void sample_batch(py::handle scenario_fields, std::uint64_t seed, std::uint64_t start,
                  py::array_t<Real, py::array::c_style> gains, py::handle execution_fields) {
  const Scenario scenario = to_scenario(scenario_fields);
  const std::int64_t networks = gains.shape(0);
  Real* out = gains.mutable_data();
  without_gil(execution_fields, [&](const Execution& execution) {
    sample(scenario, networks, seed, start, out, execution);
  });
}

template <class Real>
void assign_batch(py::handle assignment_fields, py::handle execution_fields) {
  detail::Assignment<Real> a{};
  Fields(assignment_fields)
      .into(a.networks, a.users, a.cells, a.pilot_length, a.gains, a.cell, a.pilots);
  without_gil(execution_fields, [&](const Execution& execution) { assign_pilots(a, execution); });
}

}  // namespace

PYBIND11_MODULE(POWERNET_MODULE, module) {
  module.def("cuda_devices", cuda_devices);
  module.def("solve_float32", solve_batch<float>);
  module.def("solve_float64", solve_batch<double>);
  module.def("solve_plain_float32", solve_plain<float>);
  module.def("solve_plain_float64", solve_plain<double>);
  module.def("evaluate_float32", evaluate_batch<float>);
  module.def("evaluate_float64", evaluate_batch<double>);
  module.def("sample_float32", sample_batch<float>);
  module.def("sample_float64", sample_batch<double>);
  module.def("assign_pilots_float32", assign_batch<float>);
  module.def("assign_pilots_float64", assign_batch<double>);
  module.def("version", version);
  module.def("check_size", detail::check_size);
  module.def("check_system", [](py::handle fields) { detail::check(to_system(fields)); });
  module.def("check_scenario", [](py::handle fields) { check(to_scenario(fields)); });
  module.def("max_iter", [](py::handle fields) { return iteration_limit(to_settings(fields)); });
  module.def("default_threads", default_threads);
  module.def("instruction_set", [] { return name(default_instruction_set()); });
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (InstructionSet available : available_instruction_sets()) names.push_back(name(available));
    return names;
  });
}
