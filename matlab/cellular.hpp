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
    for (const auto& [name, value] : per_user) check_shape(shown(name), value);
    check_per_cell(cells, "cell");
    if (assigns_pilots && options.pilot_symbols == 0) options.pilot_symbols = int32_t(users);
    settle_pilot_length(users);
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
};

template <class Real>
powernet_status assign(const Cellular& request, const Real* gains, int32_t* pilots) {
  const int32_t cells = int32_t(request.cells), users = int32_t(request.users);
  if constexpr (sizeof(Real) == 4)
    return powernet_assign_pilots_f32(cells, users, gains, request.options.pilot_symbols, pilots);
  else
    return powernet_assign_pilots_f64(cells, users, gains, request.options.pilot_symbols, pilots);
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
  const auto* stored = static_cast<const Real*>(mxGetData(request.gains));
  std::vector<Real> gains(cells * slots);
  std::vector<int32_t> pilots(slots);
  for (size_t drop = 0; drop < request.drops; ++drop) {
    for (size_t i = 0; i < gains.size(); ++i)
      gains[i] = stored[position(cells, request.users, i % slots, drop) * cells + i / slots];
    Slot slot;
    powernet_slot_init(&slot);
    slot.gains = gains.data();
    DropInputs inputs{drop};
    const auto give = [&](Field field, auto*& input) {
      const bool of_cells = field.each == table::Each::cell;
      const auto& given = of_cells ? request.per_cell : request.per_user;
      if (const auto found = given.find(field.name); found != given.end())  // pilots count from 1
        inputs.point(input, found->second, cells, of_cells ? 1 : request.users,
                     found->first == "pilots");
    };
    table::each_per_user_input(give, slot);
    if (request.assigns_pilots) {
      Result<Real>::require_success(drop, assign(request, gains.data(), pilots.data()));
      result.take_pilots(drop, slot.pilots = pilots.data());
    }
    table::each_result(result.room(), slot);
    result.check(drop, solve(solver.get(), &slot), slot);
    table::each_result(result.taking(drop), slot);
    warnings.doubts |= slot.doubts;
  }
  return result.fields;
}

}  // namespace
