% POWERNET_SOLVE  Transmit powers for cellular or cell-free Massive MIMO, or any interference matrix.
%
%   s = powernet_solve(gains)
%   s = powernet_solve(gains, 'name', value, ...)
%   s = powernet_solve(network, 'name', value, ...)
%   s = powernet_solve(terms, 'name', value, ...)
%
%   gains(bs, cell, user, drop) is linear, single or double; the drop axis is optional.
%   s has pilot_mw, data_mw, se (b/s/Hz) and sinr, each (cell, user, drop); sum_se, iterations,
%   converged, objective, gap and feasible, each a column with a row for each drop; and metadata,
%   as text for jsondecode. For the three fair objectives, the optimum is proven to be at most
%   objective + gap, in nats.
%
%   Numbers:   antennas, coherence_symbols, pilot_symbols, noise_dbm, starts, seed, tol, rtol,
%              max_iter, bs_power_mw, circuit_power_mw, amplifier_efficiency.
%   Words:     method ('mm', 'wmmse'), scheme ('mr', 'zf', 'full_zf'), link ('uplink', 'downlink'),
%              objective ('sum', 'proportional_fair', 'max_product', 'max_min', 'min_power',
%              'energy_efficiency'), infeasible ('nearest', 'drop').
%   Per user:  max_power_mw, weights, min_se and max_se (b/s/Hz), pilot_mw (held fixed) and pilots
%              (from 1), each one number, (cell, user) or (cell, user, drop).
%   Per cell:  antennas and bs_power_mw may also be vectors, with one for each cell.
%   pilots:    'auto' assigns pilot_symbols pilots for low contamination, and gives them in s.pilots.
%   p0_dbm:    open-loop control in place of a solver: min(limit, p0 * resource_blocks *
%              gain^-alpha). resource_blocks and alpha are 1 unless given. The standards' p0 is for
%              one resource block. p0_dbm and resource_blocks may be per user.
%   check:     false gives a drop with bad gains, weights or powers NaN, and no error or warning.
%   init:      'full', 'random', or an earlier s as a warm start.
%
%   network is a struct for a cell-free network, with the field gains(user, ap, drop). Its optional
%   field serves is logical and shaped alike, or 'auto' for user-centric clusters, which come back in
%   s.serves. pilots may repeat, or be 'auto' with pilot_symbols. antennas and bs_power_mw are an
%   AP's. Per-user options and results are (user, drop). The downlink's s.data_mw and the uplink's
%   s.decoding_weights are (user, ap, drop). Only max_min has a gap, and on the uplink only with
%   pilot_mw.
%
%   terms is a struct, for SINR = signal .* p ./ (coupling * p + noise) with p in mW. Its fields are
%   signal, noise and max_power_mw, each (user, drop); coupling(rx, tx, drop); usage(budget, user,
%   drop) and budget_mw(budget, drop), for usage * p <= budget_mw; and the numbers prelog,
%   circuit_power_mw (the whole network's) and amplifier_efficiency. Each user needs a limit or a
%   budget. Any field but coupling may leave out the drops. Per-user options and results are then
%   (user, drop), s.pilot_mw is empty, and the options of a cellular system are refused.
%
%   This file is only the help text. Build the function from powernet_solve.cpp.
