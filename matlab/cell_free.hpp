// A call on a struct with a cell-free network's gains(user, ap, drop).
#pragma once

#include "result.hpp"

namespace {

struct CellFree : Keywords {
  CellFree(const mxArray* network, const Keywords& keywords) : Keywords(keywords) {
    refuse({"p0_dbm"}, " has no meaning for a cell-free network");
    require(mxGetNumberOfElements(network) == 1,
            "give one struct, whose fields end with the drops");
    for (int i = 0; i < mxGetNumberOfFields(network); ++i)
      read(mxGetFieldNameByNumber(network, i), mxGetFieldByNumber(network, 0, i));
    require_real(gains, "gains");
    require(mxIsDouble(gains) || mxIsSingle(gains), "gains must be single or double");
    users = extent(gains, 0), aps = extent(gains, 1), drops = extent(gains, 2);
    check_matrix(gains, users, aps, drops, "gains must be (user, ap) or (user, ap, drop)");
    require(users && users <= powernet::max_users && aps && aps <= powernet::max_aps,
            "there must be from 1 to 1024 users and from 1 to 4096 APs");
    if (serves) check_links(serves, "serves");
    for (size_t i = 0; serves && i < mxGetNumberOfElements(serves); ++i)
      require(element(serves, i) == 0 || element(serves, i) == 1, "serves must be true or false");
    for (const auto& [name, value] : per_user) {
      if (name == "start_data_mw" && is_downlink())
        check_links(value, shown(name));
      else
        check_vector(value, shown(name), users, drops, "user");
    }
    check_per_cell(aps, "AP");
    settle_pilot_length(1);
    require(!assigns_pilots || options.pilot_symbols, "pilots 'auto' needs pilot_symbols");
    if (options.pilot_symbols == 0) options.pilot_symbols = int32_t(users);
  }

  bool is_downlink() const { return options.link == POWERNET_LINK_DOWNLINK; }

  const mxArray *gains = nullptr, *serves = nullptr;
  bool chooses_clusters = false;
  size_t users, aps, drops;

 private:
  void read(const std::string& name, const mxArray* value) {
    require(name == "gains" || name == "serves",
            "a cell-free network has no field '" + name + "'; see help powernet_solve");
    if (name == "gains")
      gains = value;
    else if (value && is_word(value))
      chooses_clusters = choice(value, name, {"auto"}) == 0;
    else if (value && !mxIsEmpty(value))
      serves = value;
  }

  void check_links(const mxArray* value, const std::string& name) const {
    require_real(value, name);
    check_matrix(value, users, aps, drops, name + " must be (user, ap) or (user, ap, drop)");
  }
};

template <class Real, class Problem>
mxArray* solve_all(const CellFree& request,
                   powernet_status (*solve)(const powernet_options*, Problem*),
                   powernet_status (*choose)(const Problem*, int32_t, int32_t*, uint8_t*),
                   Warnings& warnings) {
  const size_t users = request.users, aps = request.aps;
  const std::vector<mwSize> by_link{mwSize(users), mwSize(aps), mwSize(request.drops)};
  const bool downlink = request.is_downlink();
  Result<Real> result({mwSize(users), mwSize(request.drops)}, request.options, warnings);
  result.add_array(downlink ? "data_mw" : "decoding_weights", by_link);
  if (request.chooses_clusters) result.add_array("serves", by_link, mxLOGICAL_CLASS);
  std::vector<int32_t> chosen_pilots(users);
  std::vector<uint8_t> chosen_serves(users * aps);
  for (size_t drop = 0; drop < request.drops; ++drop) {
    Problem problem;
    powernet_slot_init(&problem);
    problem.users = int32_t(users), problem.aps = int32_t(aps);
    DropInputs inputs{drop};
    inputs.point(problem.gains, request.gains, users, aps);
    inputs.point(problem.serves, request.serves, users, aps);
    const auto give = [&](Field field, auto*& input) {
      const bool of_aps = field.each == table::Each::cell;
      const auto& given = of_aps ? request.per_cell : request.per_user;
      if (const auto found = given.find(field.name); found != given.end())
        inputs.point(input, found->second, of_aps ? aps : users,
                     field.has_links(downlink) ? aps : 1, found->first == "pilots");
    };
    table::each_cell_free_input(give, problem);
    if (request.assigns_pilots || request.chooses_clusters)
      Result<Real>::require_success(drop, choose(&problem, request.options.pilot_symbols,
                                                 chosen_pilots.data(), chosen_serves.data()));
    if (request.assigns_pilots) result.take_pilots(drop, problem.pilots = chosen_pilots.data());
    if (request.chooses_clusters)
      result.take("serves", drop, problem.serves = chosen_serves.data());
    table::each_result(result.room(), problem);
    if (!downlink) result.room()("decoding_weights", problem.decoding_weights);
    result.check(drop, solve(&request.options, &problem), problem);
    table::each_result(result.taking(drop), problem);
    if (!downlink) result.take("decoding_weights", drop, problem.decoding_weights);
    warnings.doubts |= problem.doubts;
  }
  return result.fields;
}

}  // namespace
