// A call on a struct with the terms of each user's SINR.
#pragma once

#include "result.hpp"

namespace {

struct Interference : Keywords {
  Interference(const mxArray* terms, const Keywords& keywords) : Keywords(keywords) {
    const std::string why = " has no meaning beside the terms of an interference matrix";
    table::each_system_field([&](Field field, auto) { refuse({field.name}, why); }, options);
    refuse({"pilots", "pilot_mw", "p0_dbm"}, why);
    require(mxGetNumberOfElements(terms) == 1, "give one struct, whose fields end with the drops");
    per_user.erase("start_pilot_mw");
    for (int i = 0; i < mxGetNumberOfFields(terms); ++i)
      read(mxGetFieldNameByNumber(terms, i), mxGetFieldByNumber(terms, 0, i));
    require(coupling && per_user.count("signal") && per_user.count("noise"),
            "the struct needs the fields signal, coupling and noise");
    require(mxIsDouble(coupling) || mxIsSingle(coupling), "coupling must be single or double");
    require(!usage == !budget_mw, "usage and budget_mw go together; give both or neither");
    users = extent(coupling, 0), drops = extent(coupling, 2),
    budgets = usage ? extent(usage, 0) : 0;
    check_matrix(coupling, users, users, drops,
                 "coupling must be (rx, tx[, drop]) with as many of each");
    for (const auto& [name, value] : per_user)
      check_vector(value, shown(name), users, drops, "user");
    if (!usage) return;
    check_matrix(usage, budgets, users, drops,
                 "usage must be (budget, user) or (budget, user, drop)");
    check_vector(budget_mw, "budget_mw", budgets, drops, "budget");
  }

  const mxArray *coupling = nullptr, *usage = nullptr, *budget_mw = nullptr;
  double prelog = 1, circuit_power_mw = 0, amplifier_efficiency = 1;
  size_t users, budgets, drops;

 private:
  void read(const std::string& name, const mxArray* value) {
    if (!value || mxIsEmpty(value)) return;
    require_real(value, name);
    if (name == "prelog")
      require((prelog = number(value, name)) > 0, "prelog must be positive");
    else if (name == "circuit_power_mw" || name == "amplifier_efficiency")
      require(
          ((name[0] == 'c' ? circuit_power_mw : amplifier_efficiency) = number(value, name)) > 0,
          name + " must be positive");
    else if (name == "signal" || name == "noise" || name == "max_power_mw")
      per_user[name] = value;
    else if (name == "coupling" || name == "usage" || name == "budget_mw")
      (name == "coupling" ? coupling : name == "usage" ? usage : budget_mw) = value;
    else
      require(false, "there is no term '" + name + "'; see help powernet_solve");
  }
};

template <class Real, class Problem>
mxArray* solve_all(const Interference& request,
                   powernet_status (*solve)(const powernet_options*, Problem*),
                   Warnings& warnings) {
  const size_t users = request.users, budgets = request.budgets;
  require(std::max(users, budgets) <= 4096, "there may be at most 4096 users and 4096 budgets");
  Result<Real> result({mwSize(users), mwSize(request.drops)}, request.options, warnings);
  result.leave_empty("pilot_mw");
  for (size_t drop = 0; drop < request.drops; ++drop) {
    std::map<std::string, std::vector<Real>> given{
        {"coupling", by_rows<Real>(request.coupling, users, users, drop)},
        {"usage", by_rows<Real>(request.usage, budgets, users, drop)},
        {"budget_mw", by_rows<Real>(request.budget_mw, budgets, 1, drop)}};
    for (const auto& [name, array] : request.per_user)
      given[name] = by_rows<Real>(array, users, 1, drop);
    Problem problem;
    powernet_slot_init(&problem);
    problem.users = int32_t(users), problem.budgets = int32_t(budgets);
    problem.signal = or_null(given["signal"]);
    problem.coupling = or_null(given["coupling"]);
    problem.noise = or_null(given["noise"]);
    problem.max_power_mw = or_null(given["max_power_mw"]);
    problem.usage = or_null(given["usage"]);
    problem.budget_mw = or_null(given["budget_mw"]);
    problem.prelog = request.prelog;
    problem.weights = or_null(given["weights"]);
    problem.min_se = or_null(given["min_se"]);
    problem.max_se = or_null(given["max_se"]);
    problem.circuit_power_mw = request.circuit_power_mw;
    problem.amplifier_efficiency = request.amplifier_efficiency;
    problem.start_mw = or_null(given["start_data_mw"]);
    table::each_result_but_pilots(result.room(), problem);
    result.check(drop, solve(&request.options, &problem), problem);
    table::each_result_but_pilots(result.taking(drop), problem);
  }
  return result.fields;
}

}  // namespace
