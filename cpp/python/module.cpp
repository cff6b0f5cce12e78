// The Python binding. It unpacks named fields and releases the GIL. _native.pyi describes it.
#include <pybind11/stl.h>

#include <optional>

#include "../../cuda/runner.hpp"
#include "arrays.hpp"
#include "gil.hpp"
#include "host/checks.hpp"
#include "host/choices.hpp"
#include "host/fields.hpp"
#include "host/pilot_assignment.hpp"
#include "host/run.hpp"
#include "host/tasks.hpp"
#include "outputs.hpp"
#include "powernet/scenario.hpp"
#include "powernet/solve.hpp"

namespace py = pybind11;
using namespace powernet;
using namespace powernet::binding;
using namespace py::literals;
using detail::Each, detail::Field;

namespace {

/// An Execution whose progress goes to Python.
struct Where {
  Backend backend;
  int device;
  std::uintptr_t stream;
  int threads;
  py::object progress;
};

/// Run call(execution) without the GIL. Signals and the progress callback may stop it.
/// `workspace(bytes)` gives the address of device memory, or 0.
template <class Call>
void without_gil(const Where& where, Call call, py::handle workspace = {}) {
  struct PythonRaised {};
  // The environment is read here because Python may change it once the GIL is released.
  Execution execution{where.threads,
                      default_instruction_set(),
                      {},
                      where.backend,
                      where.device,
                      reinterpret_cast<void*>(where.stream)};
  try {
    const detail::ReleasedGil released;
    execution.on_progress = [&](std::int64_t finished) {
      const bool goes_on = released.with_gil([&] {
        if (PyErr_CheckSignals() == 0 && !where.progress.is_none())
          Py_XDECREF(
              PyObject_CallFunction(where.progress.ptr(), "L", static_cast<long long>(finished)));
        return !PyErr_Occurred();
      });
      if (!goes_on) throw PythonRaised();
    };
    if (workspace) {
      execution.allocate = [&](std::size_t bytes) {
        void* memory = nullptr;
        const bool answered = released.with_gil([&] {
          PyObject* address = PyObject_CallFunction(workspace.ptr(), "n", Py_ssize_t(bytes));
          if (address) memory = PyLong_AsVoidPtr(address);
          Py_XDECREF(address);
          return !PyErr_Occurred();
        });
        if (!answered) throw PythonRaised();
        return memory;
      };
    }
    call(execution);
  } catch (const PythonRaised&) {
    throw py::error_already_set();
  }
}

/// Call visit(Real{}) with the float type of `gains`.
template <class Visit>
auto with_real(const View& gains, Visit visit) {
  return gains.holds<float>() ? visit(float{}) : visit(double{});
}

template <class Real>
Problem<Real> problem_of(const View& gains, const py::dict& per_user) {
  detail::check_size(gains.extent(2), gains.extent(1));
  Problem<Real> p;
  p.networks = gains.size(3), p.cells = int(gains.extent(2)), p.users = int(gains.extent(1));
  p.gains = gains.contiguous<Real>(p.networks * p.cells * p.cells * p.users);
  for (const auto entry : per_user) {
    const auto name = entry.first.cast<std::string_view>();
    const py::handle source = entry.second;
    bool known = false;
    const auto take = [&](Field field, auto& values) {
      using T = decltype(values.constant);
      if (name != field.name) return;
      known = true;
      values = PyFloat_Check(source.ptr())
                   ? PerUser<T>(T(source.cast<double>()))
                   : View(source, name).per_user<T>(p.networks, p.cells, p.users);
    };
    detail::each_per_user_input(take, p);
    detail::require(known, "a problem has no field ", name);
  }
  return p;
}

/// In the table's order. Making and hashing them anew would add a tenth to a small call.
const std::vector<py::handle>& result_names() {
  static const auto names = [] {
    std::vector<py::handle> interned;
    Results<float> results;
    detail::each_result(
        [&](Field field, auto*) { interned.push_back(PyUnicode_InternFromString(field.name)); },
        results);
    return interned;
  }();
  return names;
}

/// The last axes of the results.
struct Axes {
  Outputs::Extents users;
  bool has_pilots = true;
  Outputs::Extents links = {};  // if given, those of the data powers, or of the one result
};

/// The results by the names of their fields, and a "report" if there is anything in it.
/// `call(results, execution)` fills them. Unless it `solves`, they are the SE alone.
template <class Real, class Call>
py::dict results_of(std::vector<py::ssize_t> batch, const Axes& axes, bool solves,
                    const Where& where, std::optional<int> trace_length, py::handle device_memory,
                    Call call) {
  Results<Real> r;
  py::object allocate = py::none(), workspace;
  if (!device_memory.is_none())
    allocate = device_memory.attr("result"), workspace = device_memory.attr("workspace");
  Outputs outputs(std::move(batch), allocate);
  auto name = result_names().begin();
  const auto add = [&](Field field, auto*& result) {
    const void* member = &result;
    const bool wanted = solves ? member != &r.pilot_mw || axes.has_pilots : member == &r.se;
    const bool by_link = axes.links.size() && member == (solves ? &r.data_mw : &r.se);
    if (wanted)
      outputs.add(*name, result,
                  by_link                    ? axes.links
                  : field.each == Each::user ? axes.users
                                             : Outputs::Extents{});
    ++name;
  };
  detail::each_result(add, r);
  if (solves && trace_length)
    outputs.add(py::str("trace"), r.trace, {r.trace_length = *trace_length});
  Report report;
  without_gil(where, [&](const Execution& execution) { report = call(r, execution); }, workspace);
  if (report.gains_above_one || report.axes_look_swapped || report.unconverged || report.infeasible)
    outputs.arrays["report"] = report;
  return std::move(outputs.arrays);
}

/// Unless it `solves`, the spectral efficiency at the start's powers.
py::dict run(py::handle gains, const py::dict& per_user, const System& system,
             const Settings& settings, bool solves, const Where& where,
             std::optional<int> trace_length, py::handle device_memory) {
  const View view(gains, "gains");
  return with_real(view, [&](auto real) {
    using Real = decltype(real);
    const auto problem = problem_of<Real>(view, per_user);
    return results_of<Real>(
        view.shape(3), Axes{{problem.cells, problem.users}}, solves, where, trace_length,
        device_memory, [&](const Results<Real>& results, const Execution& execution) {
          return solves
                     ? solve(problem, system, settings, results, execution)
                     : spectral_efficiency(problem, problem.start_pilot_mw, problem.start_data_mw,
                                           system, results.se, execution, settings.check);
        });
  });
}

/// The results of `run` for one network that is ready as it is, and whose first cell has a user
/// with an SNR between the two. None for any other, or if there is anything to report.
py::object run_usual(const py::array& gains, const System& system, const Settings& settings,
                     double snr_per_gain, double low_snr, double high_snr) {
  const View view(gains, "gains");
  return with_real(view, [&](auto real) -> py::object {
    using Real = decltype(real);
    const bool is_ready = gains.ndim() == 3 && gains.size() && view.extent(3) == view.extent(2) &&
                          py::isinstance<py::array_t<Real, py::array::c_style>>(gains) &&
                          reinterpret_cast<std::uintptr_t>(gains.data()) % sizeof(Real) == 0;
    const auto is_ordinary = [&](Real gain) {
      return gain * snr_per_gain > low_snr && gain * snr_per_gain < high_snr;
    };
    const auto* first = static_cast<const Real*>(gains.data());
    if (!is_ready || std::none_of(first, first + view.extent(1), is_ordinary)) return py::none();
    try {
      py::dict results = run(gains, {}, system, settings, true, {Backend::cpu, 0, 0, 1, py::none()},
                             {}, py::none());
      return results.size() == result_names().size() ? std::move(results) : py::object(py::none());
    } catch (const std::invalid_argument&) {
      return py::none();
    }
  });
}

/// The same as `run` for the fields of Interference. `signal` has the whole batch, and so have all
/// others but `coupling` and `usage`, which may be broadcast views. `numbers` are the prelog, the
/// circuit power and the amplifiers' efficiency.
py::dict run_interference(py::handle signal, const py::dict& terms, std::array<double, 3> numbers,
                          const Settings& settings, bool solves, const Where& where,
                          std::optional<int> trace_length, py::handle device_memory) {
  const View view(signal, "signal");
  return with_real(view, [&](auto real) {
    using Real = decltype(real);
    const py::ssize_t networks = view.size(1), users = view.extent(1);
    const py::ssize_t budgets =
        terms.contains("budget_mw") ? View(terms["budget_mw"], "budget_mw").extent(1) : 0;
    detail::check_interference_size(users, budgets);
    const auto term = [&](const char* name, py::ssize_t size) -> const Real* {
      return terms.contains(name) ? View(terms[name], name).contiguous<Real>(networks * size)
                                  : nullptr;
    };
    detail::Repetition couplings, usages;
    const auto matrices = [&](const char* name, py::ssize_t rows, detail::Repetition& repetition) {
      return rows ? View(terms[name], name).matrices<Real>(networks, rows, users, repetition)
                  : nullptr;
    };
    const Interference<Real> problem{networks,
                                     int(users),
                                     int(budgets),
                                     view.contiguous<Real>(networks * users),
                                     matrices("coupling", users, couplings),
                                     term("noise", users),
                                     term("max_power_mw", users),
                                     matrices("usage", budgets, usages),
                                     term("budget_mw", budgets),
                                     numbers[0],
                                     term("weights", users),
                                     term("min_se", users),
                                     term("start_data_mw", users),
                                     term("max_se", users),
                                     numbers[1],
                                     numbers[2]};
    return results_of<Real>(
        view.shape(1), Axes{{users}, false}, solves, where, trace_length, device_memory,
        [&](const Results<Real>& results, const Execution& execution) {
          auto task =
              solves ? detail::make_task(problem, settings, results)
                     : detail::evaluation_of(problem, problem.start_mw, results.se, settings.check);
          task.terms.couplings = couplings, task.terms.usages = usages;
          return detail::run(task, execution);
        });
  });
}

template <class Real>
CellFree<Real> cell_free_of(const View& gains, const py::dict& inputs, bool downlink) {
  detail::check_cell_free_size(gains.extent(2), gains.extent(1));
  CellFree<Real> p{gains.size(2), int(gains.extent(2)), int(gains.extent(1))};
  const py::ssize_t users = p.networks * p.users, links = users * p.aps;
  p.gains = gains.contiguous<Real>(links);
  const auto take = [&](const char* name, py::ssize_t size, auto*& member) {
    using T = std::remove_const_t<std::remove_reference_t<decltype(*member)>>;
    if (inputs.contains(name)) member = View(inputs[name], name).contiguous<T>(size);
  };
  detail::each_cell_free_input(
      [&](Field field, auto*& member) {
        take(field.name,
             field.has_links(downlink)  ? links
             : field.each == Each::cell ? p.aps
                                        : users,
             member);
      },
      p);
  return p;
}

/// The same for the fields of CellFree. Unless it `solves`, the SE, or if it `decodes` the
/// decoding weights under that name.
template <bool decodes>
py::dict run_cell_free(py::handle gains, const py::dict& inputs, const System& system,
                       const Settings& settings, bool solves, const Where& where,
                       std::optional<int> trace_length, py::handle device_memory) {
  const View view(gains, "gains");
  return with_real(view, [&](auto real) {
    using Real = decltype(real);
    const bool downlink = system.link == Link::downlink;
    const auto p = cell_free_of<Real>(view, inputs, downlink);
    const Outputs::Extents users{p.users}, links{p.users, p.aps}, none{};
    return results_of<Real>(
        view.shape(2), Axes{users, true, decodes || (solves && downlink) ? links : none}, solves,
        where, trace_length, device_memory,
        [&](const Results<Real>& results, const Execution& execution) {
          if (solves) return solve_cell_free(p, system, settings, results, execution);
          if (decodes)
            return decoding_weights(p, p.start_pilot_mw, p.start_data_mw, system, results.se,
                                    execution);
          return cell_free_efficiency(p, p.start_pilot_mw, p.start_data_mw, system, results.se,
                                      execution, settings.check);
        });
  });
}

void choose_clusters(py::handle gains, const py::dict& inputs, int pilot_symbols, py::handle pilots,
                     py::handle serves, const Where& where) {
  const View view(gains, "gains");
  with_real(view, [&](auto real) {
    const auto problem = cell_free_of<decltype(real)>(view, inputs, false);
    auto* chosen = View(pilots, "pilots").contiguous<std::int32_t>(view.size(1));
    auto* served = View(serves, "serves").contiguous<std::uint8_t>(view.size());
    without_gil(where, [&](const Execution& e) {
      user_centric(problem, pilot_symbols, chosen, served, e);
    });
  });
}

/// Which kernel a solve of these gains takes on a GPU.
const char* cuda_kernel(py::handle gains, const System& system, const Settings& settings,
                        int device) {
  const View view(gains, "gains");
  return with_real(view, [&](auto real) {
    const auto problem = problem_of<decltype(real)>(view, {});
    return detail::cuda_kernel_name(detail::make_task(problem, system, settings, {}), device);
  });
}

void sample_into(const Scenario& scenario, std::uint64_t seed, std::uint64_t start,
                 py::handle gains, const Where& where) {
  const View view(gains, "gains");
  with_real(view, [&](auto real) {
    const py::ssize_t networks = view.size(3), cells = scenario.cells;
    auto* out = view.contiguous<decltype(real)>(networks * cells * cells * scenario.users);
    without_gil(where,
                [&](const Execution& e) { sample(scenario, networks, seed, start, out, e); });
  });
}

void assign(py::handle gains, py::handle pilots, int pilot_symbols, const Where& where) {
  const View view(gains, "gains");
  with_real(view, [&](auto real) {
    const auto problem = problem_of<decltype(real)>(view, {});
    auto* out = View(pilots, "pilots").contiguous<std::int32_t>(view.size() / problem.cells);
    without_gil(where, [&](const Execution& e) { assign_pilots(problem, pilot_symbols, out, e); });
  });
}

template <class Real>
detail::FlatAssignment<Real> flat_of(const View& gains, py::handle cell, py::handle pilots,
                                     py::ssize_t pilot_symbols) {
  return {gains.size(2),
          int(gains.extent(2)),
          int(gains.extent(1)),
          int(pilot_symbols),
          gains.contiguous<Real>(gains.size()),
          View(cell, "cell").contiguous<std::int32_t>(gains.size(1)),
          View(pilots, "pilots").contiguous<std::int32_t>(gains.size(1))};
}

void assign_flat(py::handle gains, py::handle cell, py::handle pilots, int pilot_symbols,
                 const Where& where) {
  const View view(gains, "gains");
  with_real(view, [&](auto real) {
    const auto batch = flat_of<decltype(real)>(view, cell, pilots, pilot_symbols);
    without_gil(where, [&](const Execution& execution) { assign_flat_pilots(batch, execution); });
  });
}

void seat_flat(py::handle gains, py::handle cell, py::handle pilots, py::handle seated) {
  const View view(gains, "gains"), out(seated, "seated");
  with_real(view, [&](auto real) {
    const auto batch = flat_of<decltype(real)>(view, cell, pilots, out.extent(1));
    auto* values = out.contiguous<decltype(real)>(batch.networks * batch.cells * batch.cells *
                                                  batch.pilot_length);
    const detail::ReleasedGil released;
    seat_flat_gains(batch, values);
  });
}

template <class Enum>
Enum named(const std::string& name) {
  const detail::Names names = detail::names_of(Enum());
  const auto found = std::find(names.begin(), names.end(), name);
  detail::require(found != names.end(), "there is no choice called ", name);
  return Enum(found - names.begin());
}

/// Sets the fields that it visits from keywords, which it takes out. None leaves the default.
struct FromKeywords {
  template <class T>
  void operator()(const Field& field, T& member) const {
    const py::object value = keywords.attr("pop")(field.name, py::none());
    if (value.is_none()) return;
    if constexpr (std::is_enum_v<T>)
      member = named<T>(value.cast<std::string>());
    else
      member = value.cast<T>();
  }

  void require_no_more() const {
    for (const auto left : keywords)
      throw py::type_error("there is no field " + left.first.cast<std::string>());
  }

  py::dict keywords;
};

/// The names of each enumerated field's values.
py::dict choices() {
  py::dict found;
  const auto list = [&](Field field, auto member) {
    if constexpr (std::is_enum_v<decltype(member)>) found[field.name] = detail::names_of(member);
  };
  const System system;
  const Settings settings;
  detail::each_system_field(list, system);
  detail::each_setting(true, list, settings);
  return found;
}

// Types are local, since the tests load this file a second time on the emulator.
void bind_values(py::module_& module) {
  py::class_<System>(module, "System", py::module_local())
      .def(py::init([](const py::kwargs& fields) {
        System system;
        const FromKeywords take{fields};
        detail::each_system_field(take, system);
        take.require_no_more();
        detail::check(system);
        return system;
      }))
      .def("pilot_length", detail::pilot_length, "users"_a, "highest_pilot"_a = -1)
      .def_property_readonly("most_pilots", detail::most_pilots);

  py::class_<Settings>(module, "Settings", py::module_local())
      .def(py::init([](const py::kwargs& fields) {
        Settings settings;
        const FromKeywords take{fields};
        detail::each_setting(true, take, settings);
        take("check", settings.check);
        take.require_no_more();
        return settings;
      }))
      .def_property_readonly("iteration_limit", iteration_limit)
      .def_property_readonly("iteration_limit_with_targets", iteration_limit_with_targets)
      .def_property_readonly("logarithmic", [](const Settings& settings) {
        return detail::objective_traits[int(settings.objective)].logarithmic;
      });

  py::class_<Scenario>(module, "Scenario", py::module_local())
      .def(py::init([](const py::kwargs& fields) {
        Scenario s;
        const FromKeywords take{fields};
        take("cells", s.cells), take("users", s.users), take("activity", s.activity);
        take("area_km2", s.area_km2), take("bs_positions_m", s.bs_positions_m);
        take("wrap_around", s.wrap_around), take("min_distance_m", s.min_distance_m);
        take("gain_at_1km_db", s.gain_at_1km_db), take("shadowing_db", s.shadowing_db);
        take("path_loss_exponent", s.path_loss_exponent);
        take.require_no_more();
        check(s);
        return s;
      }));

  py::class_<Where>(module, "Execution", py::module_local())
      .def(py::init([](const std::string& backend, int device, std::uintptr_t stream, int threads,
                       py::object progress) {
             return Where{named<Backend>(backend), device, stream, threads, std::move(progress)};
           }),
           py::kw_only(), "backend"_a = "cpu", "device"_a = 0, "stream"_a = 0, "threads"_a = 0,
           "progress"_a = py::none());

  py::class_<DeviceArray>(module, "DeviceArray", py::module_local())
      .def(
          py::init<std::uintptr_t, py::dtype, std::vector<py::ssize_t>, std::vector<py::ssize_t>>(),
          py::kw_only(), "address"_a, "dtype"_a, "shape"_a, "strides_bytes"_a)
      .def_readonly("address", &DeviceArray::address);

  py::class_<Report>(module, "Report", py::module_local())
      .def_readonly("gains_above_one", &Report::gains_above_one)
      .def_readonly("axes_look_swapped", &Report::axes_look_swapped)
      .def_readonly("unconverged", &Report::unconverged)
      .def_readonly("infeasible", &Report::infeasible);
}

void bind_input_error(py::module_& module) {
  static const py::handle type =
      py::exception<InputError>(module, "InputError", PyExc_ValueError).release();
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const InputError& error) {
      const py::object raised = type(error.what());
      raised.attr("fault") = detail::fault_traits[int(error.fault)].name;
      raised.attr("network") = error.network;
      raised.attr("element") = error.element;
      PyErr_SetObject(type.ptr(), raised.ptr());
    }
  });
}

}  // namespace

PYBIND11_MODULE(POWERNET_MODULE, module) {
  bind_values(module);
  bind_input_error(module);
  module.def("run", run, "gains"_a, "per_user"_a, "system"_a, "settings"_a, "solves"_a,
             "execution"_a, "trace_length"_a, "device_memory"_a);
  module.def("run_usual", run_usual, "gains"_a, "system"_a, "settings"_a, "snr_per_gain"_a,
             "low_snr"_a, "high_snr"_a);
  module.def("run_interference", run_interference, "signal"_a, "terms"_a, "numbers"_a, "settings"_a,
             "solves"_a, "execution"_a, "trace_length"_a, "device_memory"_a);
  for (const auto& [name, call] : {std::pair{"run_cell_free", run_cell_free<false>},
                                   std::pair{"decode_cell_free", run_cell_free<true>}})
    module.def(name, call, "gains"_a, "inputs"_a, "system"_a, "settings"_a, "solves"_a,
               "execution"_a, "trace_length"_a, "device_memory"_a);
  module.def("user_centric", choose_clusters, "gains"_a, "inputs"_a, "pilot_symbols"_a, "pilots"_a,
             "serves"_a, "execution"_a);
  module.def("check_cell_free_size", detail::check_cell_free_size, "users"_a, "aps"_a);
  module.def("check_interference_size", detail::check_interference_size, "users"_a, "budgets"_a);
  module.def("sample", sample_into, "scenario"_a, "seed"_a, "start"_a, "gains"_a, "execution"_a);
  module.def("assign_pilots", assign, "gains"_a, "pilots"_a, "pilot_symbols"_a, "execution"_a);
  module.def("assign_flat_pilots", assign_flat, "gains"_a, "cell"_a, "pilots"_a, "pilot_symbols"_a,
             "execution"_a);
  module.def("seat_flat_gains", seat_flat, "gains"_a, "cell"_a, "pilots"_a, "seated"_a);
  module.def("check_power_drawn", detail::check_power_drawn, "circuit_power_mw"_a,
             "amplifier_efficiency"_a);
  module.def("check_size", detail::check_size, "cells"_a, "users"_a);
  module.def("cuda_devices", cuda_devices);
  module.def("cuda_build", detail::describe_cuda_build);
  module.def("cuda_details", detail::describe_cuda_device, "device"_a);
  module.def("cuda_kernel", cuda_kernel, "gains"_a, "system"_a, "settings"_a, "device"_a);
  module.attr("CHOICES") = choices();
  module.attr("CURRENT_DEVICE") = current_device;
  module.def("version", version);
  module.def("default_threads", default_threads);
  module.def("instruction_set", [] { return name(default_instruction_set()); });
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (InstructionSet available : available_instruction_sets()) names.push_back(name(available));
    return names;
  });
}
