// A call on gains(bs, cell, user, drop).
#pragma once

#include <memory>

#include "result.hpp"

namespace {

struct Cellular : Keywords {
  Cellular(const mxArray* given, const Keywords& keywords) : Keywords(keywords), gains(given) {
    require_real(gains, "gains");
    require(mxIsDouble(gains) || mxIsSingle(gains), "gains must be single or double");
    cells = extent(gains, 1), users = extent(gains, 2), drops = extent(gains, 3);
    require(extent(gains, 0) == cells && mxGetNumberOfDimensions(gains) <= 4,
            "gains must be (bs, cell, user[, drop]) with a BS for each cell; see permute");
    for (const auto& [name, value] : per_user) check_shape(name, value);
    if (per_user.count("pilots")) settle_pilot_length(per_user["pilots"]);
  }

  const mxArray* gains;
  size_t cells, users, drops;

 private:
  void check_shape(const std::string& name, const mxArray* value) const {
    require_real(value, name);
    const size_t size = mxGetNumberOfElements(value);
    require(size == 1 || (extent(value, 0) == cells && extent(value, 1) == users &&
                          (size == cells * users || size == cells * users * drops)),
            name + " must be one number, (cell, user) or (cell, user, drop)");
  }

  void settle_pilot_length(const mxArray* pilots) {
    int32_t last = int32_t(users);
    for (size_t i = 0; i < mxGetNumberOfElements(pilots); ++i)
      last = std::max(last, whole(element(pilots, i), "pilots", 1));
    if (options.pilot_symbols == 0) options.pilot_symbols = last;
  }
};

/// Nothing if the option was not given.
template <class T>
std::vector<T> gathered(const Cellular& request, const char* name, size_t drop, int offset = 0) {
  const auto found = request.per_user.find(name);
  if (found == request.per_user.end()) return {};
  return by_rows<T>(found->second, request.cells, request.users, drop, offset);
}

template <class Real, class Slot>
mxArray* solve_all(const Cellular& request, powernet_status (*solve)(powernet_solver*, Slot*),
                   Warnings& warnings) {
  const size_t cells = request.cells, slots = cells * request.users;
  powernet_solver* created;
  if (powernet_create(whole(double(cells), "cells"), whole(double(request.users), "users"),
                      8 * sizeof(Real), &request.options, &created))
    throw std::invalid_argument(powernet_last_error());
  const std::unique_ptr<powernet_solver, void (*)(powernet_solver*)> solver(created,
                                                                            powernet_destroy);
  Result<Real> result({mwSize(cells), mwSize(request.users), mwSize(request.drops)},
                      request.options, warnings);
  Real* const grids[] = {result.add_per_user("pilot_mw"), result.add_per_user("data_mw"),
                         result.add_per_user("se"), result.add_per_user("sinr")};
  const auto* stored = static_cast<const Real*>(mxGetData(request.gains));
  std::vector<Real> gains(cells * slots), out(std::size(grids) * slots);
  for (size_t drop = 0; drop < request.drops; ++drop) {
    for (size_t i = 0; i < gains.size(); ++i)
      gains[i] = stored[place(cells, request.users, i % slots, drop) * cells + i / slots];
    const auto values = [&](const char* name) { return gathered<Real>(request, name, drop); };
    const auto weights = values("weights"), limits_mw = values("max_power_mw"),
               held_mw = values("pilot_mw"), min_se = values("min_se"), p0_dbm = values("p0_dbm"),
               resource_blocks = values("resource_blocks"),
               start_pilot_mw = values("init.pilot_mw"), start_data_mw = values("init.data_mw");
    const auto pilots = gathered<int32_t>(request, "pilots", drop, 1);
    Slot slot;
    powernet_slot_init(&slot);
    slot.gains = gains.data();
    slot.weights = or_null(weights);
    slot.max_power_mw = or_null(limits_mw);
    slot.fixed_pilot_mw = or_null(held_mw);
    slot.start_pilot_mw = or_null(start_pilot_mw);
    slot.start_data_mw = or_null(start_data_mw);
    slot.min_se = or_null(min_se);
    slot.p0_dbm = or_null(p0_dbm);
    slot.resource_blocks = or_null(resource_blocks);
    slot.pilots = or_null(pilots);
    slot.pilot_mw = &out[0], slot.data_mw = &out[slots], slot.se = &out[2 * slots];
    slot.sinr = &out[3 * slots];
    result.note(drop, solve(solver.get(), &slot), slot);
    for (size_t i = 0; i < out.size(); ++i)
      grids[i / slots][place(cells, request.users, i % slots, drop)] = out[i];
    warnings.doubts |= slot.doubts;
  }
  return result.fields;
}

}  // namespace
