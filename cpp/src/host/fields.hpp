// The table of fields: each setting, per-user input and result, once. Their types and defaults are
// those of the members in powernet/types.hpp.
//
// Each function calls visit(field, member...) with the members of that name in all `owners`. So the
// compiler holds the C structs to this table too.
#pragma once

#include "powernet/cell_free.hpp"

namespace powernet::detail {

/// The number that stands for a value which was not given.
enum class Absent { never, zero, negative };
/// What an input or a result has one value for. In a cell-free network, a cell is an AP, a link is
/// a user and an AP, and data powers are for links on the downlink.
enum class Each { user, cell, network, link, data_power };

struct Field {
  constexpr Field(const char* its_name, Absent how = Absent::never) : name(its_name), absent(how) {}
  constexpr Field(const char* its_name, Each what) : name(its_name), each(what) {}

  constexpr bool is_absent(double value) const {
    return absent == Absent::zero ? value == 0 : absent == Absent::negative && value < 0;
  }

  constexpr bool has_links(bool downlink) const {
    return each == Each::link || (each == Each::data_power && downlink);
  }

  const char* name;
  Absent absent = Absent::never;
  Each each = Each::user;
};

#define POWERNET_FIELD(name, trait) visit(Field(#name, trait), owners.name...)

template <class Visit, class... Owners>
void each_system_field(Visit visit, Owners&... owners) {
  POWERNET_FIELD(antennas, Absent::never);
  POWERNET_FIELD(coherence_symbols, Absent::never);
  POWERNET_FIELD(noise_dbm, Absent::never);
  POWERNET_FIELD(max_power_mw, Absent::never);
  POWERNET_FIELD(pilot_symbols, Absent::zero);
  POWERNET_FIELD(scheme, Absent::never);
  POWERNET_FIELD(link, Absent::never);
  POWERNET_FIELD(bs_power_mw, Absent::zero);
  POWERNET_FIELD(circuit_power_mw, Absent::zero);
  POWERNET_FIELD(amplifier_efficiency, Absent::never);
}

/// All but `check`, whose opposite C has, and which changes no result.
template <class Visit, class... Owners>
void each_setting(bool of_open_loop_too, Visit visit, Owners&... owners) {
  POWERNET_FIELD(method, Absent::never);
  POWERNET_FIELD(objective, Absent::never);
  POWERNET_FIELD(init, Absent::never);
  POWERNET_FIELD(starts, Absent::never);
  POWERNET_FIELD(seed, Absent::never);
  POWERNET_FIELD(tol, Absent::negative);
  POWERNET_FIELD(rtol, Absent::negative);
  POWERNET_FIELD(max_iter, Absent::negative);
  POWERNET_FIELD(infeasible, Absent::never);
  if (!of_open_loop_too) return;
  POWERNET_FIELD(p0_dbm, Absent::never);
  POWERNET_FIELD(alpha, Absent::never);
}

/// A slot has results beside its inputs, and so another name for the held pilots.
template <class Real>
auto& held_pilot_mw(Problem<Real>& problem) {
  return problem.pilot_mw;
}
template <class Real>
auto& held_pilot_mw(CellFree<Real>& problem) {
  return problem.pilot_mw;
}
template <class Slot>
auto& held_pilot_mw(Slot& slot) {
  return slot.fixed_pilot_mw;
}

template <class Visit, class... Owners>
void each_per_user_input(Visit visit, Owners&... owners) {
  POWERNET_FIELD(max_power_mw, Each::user);
  visit(Field("pilot_mw"), held_pilot_mw(owners)...);
  POWERNET_FIELD(start_pilot_mw, Each::user);
  POWERNET_FIELD(start_data_mw, Each::user);
  POWERNET_FIELD(weights, Each::user);
  POWERNET_FIELD(pilots, Each::user);
  POWERNET_FIELD(min_se, Each::user);
  POWERNET_FIELD(p0_dbm, Each::user);
  POWERNET_FIELD(resource_blocks, Each::user);
  POWERNET_FIELD(antennas, Each::cell);
  POWERNET_FIELD(bs_power_mw, Each::cell);
  POWERNET_FIELD(max_se, Each::user);
}

/// All but the gains.
template <class Visit, class... Owners>
void each_cell_free_input(Visit visit, Owners&... owners) {
  POWERNET_FIELD(serves, Each::link);
  POWERNET_FIELD(pilots, Each::user);
  POWERNET_FIELD(max_power_mw, Each::user);
  visit(Field("pilot_mw"), held_pilot_mw(owners)...);
  POWERNET_FIELD(weights, Each::user);
  POWERNET_FIELD(min_se, Each::user);
  POWERNET_FIELD(max_se, Each::user);
  POWERNET_FIELD(start_pilot_mw, Each::user);
  POWERNET_FIELD(start_data_mw, Each::data_power);
  POWERNET_FIELD(antennas, Each::cell);
  POWERNET_FIELD(bs_power_mw, Each::cell);
}

/// Those of an Interference, which has no pilots.
template <class Visit, class... Owners>
void each_result_but_pilots(Visit visit, Owners&... owners) {
  POWERNET_FIELD(data_mw, Each::user);
  POWERNET_FIELD(se, Each::user);
  POWERNET_FIELD(sum_se, Each::network);
  POWERNET_FIELD(iterations, Each::network);
  POWERNET_FIELD(converged, Each::network);
  POWERNET_FIELD(sinr, Each::user);
  POWERNET_FIELD(objective, Each::network);
  POWERNET_FIELD(gap, Each::network);
  POWERNET_FIELD(feasible, Each::network);
}

/// All but the trace, which only a batch has.
template <class Visit, class... Owners>
void each_result(Visit visit, Owners&... owners) {
  POWERNET_FIELD(pilot_mw, Each::user);
  each_result_but_pilots(visit, owners...);
}

#undef POWERNET_FIELD

}  // namespace powernet::detail
