// The CUDA kernels on the emulator, for the sanitizers, and the emulator's own checks.
#include "../../cuda/gpu_member.cuh"
#include "../../cuda/gpu_sizes.hpp"
#include "device.hpp"
#include "support.hpp"

using namespace powernet;

template <class Real>
void agrees_with_the_cpu(int networks, int cells, int users, Method method, Init init) {
  Case<Real> cpu(networks, cells, users, 2), gpu(networks, cells, users, 2);
  Settings settings;
  settings.method = method;
  settings.init = init;
  settings.max_iter = 2;
  settings.starts = cells < 5 ? 2 : 1;
  const std::vector<Real> start_mw(cpu.se.size(), 90);
  for (Case<Real>* c : {&cpu, &gpu}) {
    c->problem.start_pilot_mw = c->problem.start_data_mw = {start_mw.data(), cells * users, users};
    if (init == Init::full) c->problem.pilot_mw = Real(120);
    if (init == Init::warm) c->problem.weights = {c->gains.data(), 0, users};
  }
  Execution execution;
  solve(cpu.problem, {}, settings, cpu.results, execution);
  execution.backend = Backend::cuda_from_host;
  solve(gpu.problem, {}, settings, gpu.results, execution);
  expect_consistent(gpu);
  for (std::size_t i = 0; i < cpu.se.size(); ++i) EXPECT(std::abs(cpu.se[i] - gpu.se[i]) < 1e-3);

  gpu.gains.back() = -1;
  EXPECT(throws<InputError>([&] { solve(gpu.problem, {}, settings, gpu.results, execution); }));
}

template <class Real>
void fairness_with_pilot_reuse(int networks, int pilot_symbols, Objective objective, double tol,
                               int max_iter) {
  Case<Real> cpu(networks, 3, 3), gpu(networks, 3, 3);
  const std::int32_t pilots[] = {0, 1, 2, 5, 4, 3, 1, 6, 0};
  cpu.problem.pilots = gpu.problem.pilots = {pilots, 0, 3};
  System system;
  system.pilot_symbols = pilot_symbols;
  Settings settings;
  settings.objective = objective;
  settings.tol = tol;
  settings.max_iter = max_iter;
  settings.starts = objective == Objective::max_min ? 1 : 2;
  Execution execution;
  solve(cpu.problem, system, settings, cpu.results, execution);
  execution.backend = Backend::cuda_from_host;
  solve(gpu.problem, system, settings, gpu.results, execution);
  for (std::size_t i = 0; i < cpu.se.size(); ++i) EXPECT(std::abs(cpu.se[i] - gpu.se[i]) < 1e-3);
}

void general_problems(Scheme scheme, Objective objective, Init init) {
  Case<double> cpu(1, 3, 3), gpu(1, 3, 3);
  const std::int32_t pilots[] = {0, 1, 2, 11, 4, 3, 1, 6, 0};
  const System system{200, 200, -96, 200, 12, scheme, Link::uplink, 0, 100};
  Settings settings;
  settings.objective = objective, settings.init = init;
  settings.max_iter = 5, settings.p0_dbm = -90;
  Execution execution;
  for (Case<double>* c : {&cpu, &gpu}) {
    c->problem.pilots = {pilots, 0, 3};
    c->problem.start_pilot_mw = c->problem.start_data_mw = 0.3;
    if (objective != Objective::energy_efficiency) c->problem.min_se = 0.4;
    solve(c->problem, system, settings, c->results, execution);
    execution.backend = Backend::cuda_from_host;
  }
  for (std::size_t i = 0; i < cpu.se.size(); ++i) EXPECT(std::abs(cpu.se[i] - gpu.se[i]) < 1e-9);
}

/// With rows longer than a warp, or more of them than a block has warps.
void cell_free(int users, int aps, Link link, Objective objective, Init init) {
  CellFreeCase<double> cpu(users, aps, 2, link), gpu(users, aps, 2, link);
  const std::vector<double> min_se(users, 1e-3), start_mw(users * aps, 3);
  Settings settings;
  settings.objective = objective, settings.init = init, settings.max_iter = 2;
  Execution execution;
  for (CellFreeCase<double>* c : {&cpu, &gpu}) {
    c->system.scheme = aps > users ? Scheme::zf : Scheme::mr;
    c->network.start_pilot_mw = c->network.start_data_mw = start_mw.data();
    if (objective == Objective::min_power) c->network.min_se = min_se.data();
    solve_cell_free(c->network, c->system, settings, c->results, execution);
    if (link == Link::uplink)
      decoding_weights(c->network, c->pilot_mw.data(), c->data_mw.data(), c->system,
                       c->by_link.data(), execution);
    execution.backend = Backend::cuda_from_host;
  }
  for (int k = 0; k < users; ++k) EXPECT(cpu.se[k] > 0 && std::abs(cpu.se[k] - gpu.se[k]) < 1e-3);
  for (int i = 0; i < users * aps; ++i) EXPECT(std::abs(cpu.by_link[i] - gpu.by_link[i]) < 0.2);
}

/// With more users than a warp has threads, so that barriers matter.
void links_with_budgets(Objective objective, int budgets) {
  Case<double> cpu(1, 3, 12), gpu(1, 3, 12);
  MatrixCase<double> cpu_matrix(1, 35, budgets), gpu_matrix(1, 35, budgets);
  const System system{200, 200, -96, 200, 0, budgets ? Scheme::zf : Scheme::mr, Link::downlink,
                      900};
  const std::vector<double> min_se(35, 1e-3);
  Settings settings;
  settings.objective = objective, settings.max_iter = 3;
  Execution execution;
  for (auto [c, matrix] : {std::pair{&cpu, &cpu_matrix}, {&gpu, &gpu_matrix}}) {
    if (objective == Objective::min_power)
      c->problem.min_se = 0.1, matrix->terms.min_se = min_se.data();
    solve(c->problem, system, settings, c->results, execution);
    solve_interference(matrix->terms, settings, matrix->results, execution);
    execution.backend = Backend::cuda_from_host;
  }
  for (std::size_t i = 0; i < min_se.size(); ++i)
    EXPECT(std::abs(cpu.se[i] - gpu.se[i]) + std::abs(cpu_matrix.se[i] - gpu_matrix.se[i]) < 1e-8);
}

/// Networks that report at once, in one warp and in several blocks. A bad network with pilots is
/// also the one whose end has no barrier of its own, before its block takes the next.
void many_networks_report(int networks, int cells, int users) {
  Case<float> c(networks, cells, users);
  std::vector<std::int32_t> pilots(std::size_t(networks * users));
  for (int i = 0; i < networks * users; ++i) pilots[std::size_t(i)] = (i + 1) % users;
  c.problem.pilots = {pilots.data(), users, 0};
  Settings settings;
  settings.tol = 1e-30, settings.max_iter = 1;
  Execution execution;
  execution.backend = Backend::cuda_from_host;
  EXPECT(solve(c.problem, {}, settings, c.results, execution).unconverged == networks);
  for (std::size_t i = 1; i < c.gains.size(); i += c.gains.size() / std::size_t(networks))
    c.gains[i] = -1;
  EXPECT(throws<InputError>([&] { solve(c.problem, {}, settings, c.results, execution); }));
  settings.check = false;
  solve(c.problem, {}, settings, c.results, execution);
  for (float se : c.se) EXPECT(std::isnan(se));
}

/// More networks than blocks, so that each block takes several from the queue.
void blocks_share_a_queue() {
  Case<float> cpu(10, 3, 23), gpu(10, 3, 23);
  Settings settings;
  settings.objective = Objective::max_min, settings.max_iter = 7;  // past one extrapolation
  Execution execution;
  solve(cpu.problem, {}, settings, cpu.results, execution);
  execution.backend = Backend::cuda_from_host;
  solve(gpu.problem, {}, settings, gpu.results, execution);
  EXPECT(emulator_controls()->last_blocks < 10);
  for (std::size_t i = 0; i < cpu.se.size(); ++i) EXPECT(std::abs(cpu.se[i] - gpu.se[i]) < 1e-2);
}

/// A C++ program may bring no allocator, so the workspace comes and goes in the stream's order.
void streams_of_the_caller(int device) {
  emulator_reset();
  const emulator::Controls& seen = *emulator_controls();
  Case<double> expected(2, 70, 2), c(2, 70, 2);
  const cudaStream_t stream = emulator_new_stream(device);
  Execution execution{0, {}, {}, Backend::cuda_from_host, device, stream};
  Settings settings;
  settings.max_iter = 1;
  solve(expected.problem, {}, settings, expected.results, execution);
  EXPECT(seen.last_stream == reinterpret_cast<std::intptr_t>(stream));
  const auto solve_again = [&] {
    c.se.assign(c.se.size(), -1);
    solve(c.problem, {}, settings, c.results, execution);
  };

  emulator_begin_capture(stream);
  EXPECT(throws<std::invalid_argument>(solve_again));
  execution.backend = Backend::cuda;
  EXPECT(throws<std::invalid_argument>(solve_again));
  EXPECT(emulator_end_capture(stream) == cudaSuccess);
  solve_again();
  EXPECT(c.se == expected.se);

  settings.check = false;
  const std::int64_t waits = seen.waits;
  solve_again();
  const bool has_pools = device == 0;
  EXPECT(!has_pools || (seen.waits == waits && c.se[0] == -1));
  EXPECT(emulator_wait(stream) == cudaSuccess && c.se == expected.se);
  EXPECT(seen.used_bytes == 0 && seen.blocking_work == 0);

  emulator_begin_capture(stream);
  EXPECT(throws<std::invalid_argument>(solve_again) != has_pools);
  EXPECT(emulator_end_capture(stream) == cudaSuccess);
  for (int replay = 0; has_pools && replay < 2; ++replay) {
    c.se.assign(c.se.size(), -1);
    emulator_replay(stream);
    EXPECT(emulator_wait(stream) == cudaSuccess && c.se == expected.se);
  }
}

void division_by_multiplying_is_exact() {
  for (int divisor = 1; divisor <= max_users; ++divisor)
    for (int quotient : {1, 2, max_cells - 1, max_cells})
      for (int dividend : {quotient * divisor - 1, quotient * divisor})
        EXPECT(detail::Divisor(divisor).into(dividend) == dividend / divisor);
}

void fast_functions_err_as_far_as_they_may() {
  double reciprocal = 0, near_one = 0, elsewhere = 0, log1p = 0;
  for (float x = 1e-9f; x < 1e9f; x *= 1.01f) {
    const auto note = [](double& worst, double ours, double exact, double unit) {
      worst = std::max(worst, std::abs(ours - exact) / unit);
    };
    const double log = std::log(double(x));
    note(reciprocal, approximate_reciprocal(x), 1.0 / x, emulator::float_ulp(1.0 / x));
    if (x >= 0.5f && x <= 2)
      note(near_one, __logf(x), log, std::exp2(-21.41));
    else
      note(elsewhere, __logf(x), log, 3 * emulator::float_ulp(log));
    note(log1p, detail::ThreadMath<float>::log1p(x), std::log1p(double(x)), std::log1p(double(x)));
  }
  for (double share : {reciprocal, near_one, elsewhere}) EXPECT(share > 0.95 && share <= 1);
  EXPECT(log1p < 1.1e-6);
}

cudaError_t launch(void (*kernel)(), unsigned blocks, unsigned threads, std::size_t bytes = 0) {
  const cudaLaunchConfig_t config{blocks, threads, bytes, emulator_new_stream(0)};
  const cudaError_t status = cudaLaunchKernelEx(&config, kernel);
  return status ? status : cudaStreamSynchronize(config.stream);
}

void the_emulator_is_strict() {
  void (*poisoned)() = [] { EXPECT(std::isnan(dynamic_shared[threadIdx.x])); };
  EXPECT(launch(poisoned, 2, 32, 48 << 10) == cudaSuccess);
  EXPECT(launch(poisoned, 0, 32) == cudaErrorInvalidConfiguration);
  EXPECT(launch(poisoned, 1u << 31, 32) == cudaErrorInvalidConfiguration);
  EXPECT(launch(poisoned, 1, 1025) == cudaErrorInvalidConfiguration);
  EXPECT(launch(poisoned, 1, 32, (48 << 10) + 1) == cudaErrorInvalidValue);
  const auto shared_size = cudaFuncAttributeMaxDynamicSharedMemorySize;
  const auto* function = reinterpret_cast<const void*>(poisoned);
  EXPECT(cudaFuncSetAttribute(function, shared_size, (64 << 10) + 1) == cudaErrorInvalidValue);
  EXPECT(cudaFuncSetAttribute(function, shared_size, 64 << 10) == cudaSuccess);
  EXPECT(launch(poisoned, 1, 32, 64 << 10) == cudaSuccess);
  EXPECT(launch([] { threadIdx.x ? __syncthreads() : void(); }, 1, 32) == cudaErrorLaunchFailure);
  EXPECT(launch([] { __shfl_sync(0xffff, 1.0, 0); }, 1, 32) == cudaErrorLaunchFailure);
  void (*unlike)() = [] { threadIdx.x ? __syncwarp() : void(__any_sync(~0u, true)); };
  EXPECT(launch(unlike, 1, 32) == cudaErrorLaunchFailure);
}

int main() {
  for (Method method : {Method::mm, Method::wmmse}) {
    for (Init init : {Init::automatic, Init::full, Init::warm}) {
      agrees_with_the_cpu<float>(5, 4, 10, method, init);   // by pilot, and a partial last warp
      agrees_with_the_cpu<double>(2, 3, 23, method, init);  // a block with a partial warp
    }
  }
  for (int pilot_symbols : {12, 23}) {
    fairness_with_pilot_reuse<float>(2, pilot_symbols, Objective::max_product, 1e-9, 5);
    // Each extrapolation magnifies rounding, so float32 has fewer of them.
    fairness_with_pilot_reuse<float>(2, pilot_symbols, Objective::max_min, 1e-9, 17);
    fairness_with_pilot_reuse<double>(2, pilot_symbols, Objective::max_min, 1e-9, 37);
  }
  fairness_with_pilot_reuse<double>(1, 12, Objective::max_min, 0, 200);  // until windows take over
  for (Objective objective : {Objective::sum, Objective::min_power, Objective::energy_efficiency}) {
    general_problems(Scheme::mr, objective, Init::open_loop);
    for (Init init : {Init::automatic, Init::warm}) general_problems(Scheme::zf, objective, init);
  }
  for (Objective objective :
       {Objective::sum, Objective::max_product, Objective::max_min, Objective::min_power})
    for (int budgets : {0, 2}) links_with_budgets(objective, budgets);
  for (Link link : {Link::uplink, Link::downlink}) {
    cell_free(3, 35, link, Objective::sum, Init::warm);
    cell_free(10, 4, link, Objective::max_min, Init::automatic);
    cell_free(2, 35, link, Objective::min_power, Init::random);
    cell_free(3, 35, link, Objective::max_product, Init::full);
  }
  agrees_with_the_cpu<double>(1, 1, 1, Method::mm, Init::automatic);
  agrees_with_the_cpu<float>(1, 25, 12, Method::mm,
                             Init::random);  // over 48 kB, two users a thread
  agrees_with_the_cpu<double>(5, 70, 2, Method::mm, Init::automatic);  // global memory, reused
  EXPECT(emulator_controls()->last_shared_bytes == 0 && emulator_controls()->last_blocks == 4);
  agrees_with_the_cpu<float>(4, 9, 10, Method::mm, Init::automatic);
  agrees_with_the_cpu<float>(2, 9, 3, Method::mm, Init::warm);
  blocks_share_a_queue();
  many_networks_report(7, 4, 5);
  many_networks_report(5, 90, 2);
  emulator_controls()->memory_bytes = 4000;
  agrees_with_the_cpu<float>(7, 3, 5, Method::mm, Init::given);  // chunks
  EXPECT(emulator_controls()->used_bytes == 0);
  for (int device : {0, 1}) streams_of_the_caller(device);
  division_by_multiplying_is_exact();
  fast_functions_err_as_far_as_they_may();
  the_emulator_is_strict();
}
