// The CUDA kernels on the emulator, for the sanitizers, and the emulator's own checks.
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

void fairness_with_pilot_reuse(int pilot_symbols, Objective objective) {
  Case<float> cpu(2, 3, 3), gpu(2, 3, 3);
  const std::int32_t pilots[] = {0, 1, 2, 5, 4, 3, 1, 6, 0};
  cpu.problem.pilots = gpu.problem.pilots = {pilots, 0, 3};
  System system;
  system.pilot_symbols = pilot_symbols;
  Settings settings;
  settings.objective = objective;
  settings.tol = 1e-9;
  settings.max_iter = objective == Objective::max_min ? 37 : 5;  // past a window, and a proof
  settings.starts = objective == Objective::max_min ? 1 : 2;
  Execution execution;
  solve(cpu.problem, system, settings, cpu.results, execution);
  execution.backend = Backend::cuda_from_host;
  solve(gpu.problem, system, settings, gpu.results, execution);
  for (std::size_t i = 0; i < cpu.se.size(); ++i) EXPECT(std::abs(cpu.se[i] - gpu.se[i]) < 1e-3);
}

cudaError_t launch(void (*kernel)(), unsigned blocks, unsigned threads, std::size_t bytes = 0) {
  const cudaLaunchConfig_t config{blocks, threads, bytes, nullptr};
  return cudaLaunchKernelEx(&config, kernel);
}

void the_emulator_is_strict() {
  void (*poisoned)() = [] { EXPECT(std::isnan(dynamic_shared[threadIdx.x])); };
  EXPECT(launch(poisoned, 2, 32, 48 << 10) == cudaSuccess);
  EXPECT(launch(poisoned, 0, 32) == cudaErrorInvalidConfiguration);
  EXPECT(launch(poisoned, 1u << 31, 32) == cudaErrorInvalidConfiguration);
  EXPECT(launch(poisoned, 1, 1025) == cudaErrorInvalidConfiguration);
  EXPECT(launch(poisoned, 1, 32, (48 << 10) + 1) == cudaErrorInvalidValue);
  const auto shared_size = cudaFuncAttributeMaxDynamicSharedMemorySize;
  EXPECT(cudaFuncSetAttribute(poisoned, shared_size, (64 << 10) + 1) == cudaErrorInvalidValue);
  EXPECT(cudaFuncSetAttribute(poisoned, shared_size, 64 << 10) == cudaSuccess);
  EXPECT(launch(poisoned, 1, 32, 64 << 10) == cudaSuccess);
  EXPECT(launch([] { threadIdx.x ? __syncthreads() : void(); }, 1, 32) == cudaErrorLaunchFailure);
}

int main() {
  for (Method method : {Method::mm, Method::wmmse}) {
    for (Init init : {Init::automatic, Init::full, Init::warm}) {
      agrees_with_the_cpu<float>(5, 4, 10, method, init);   // warps, and a partial last block
      agrees_with_the_cpu<double>(2, 3, 23, method, init);  // a block with a partial warp
    }
  }
  for (Objective objective : {Objective::max_product, Objective::max_min})
    for (int pilot_symbols : {12, 23}) fairness_with_pilot_reuse(pilot_symbols, objective);
  agrees_with_the_cpu<double>(1, 1, 1, Method::mm, Init::automatic);
  agrees_with_the_cpu<float>(1, 25, 12, Method::mm,
                             Init::random);  // over 48 kB, two users a thread
  agrees_with_the_cpu<double>(5, 70, 2, Method::mm, Init::automatic);  // global memory, reused
  EXPECT(emulator_controls()->last_shared_bytes == 0 && emulator_controls()->last_blocks == 4);
  emulator_controls()->memory_bytes = 12000;
  agrees_with_the_cpu<float>(7, 3, 5, Method::mm, Init::given);  // chunks
  EXPECT(emulator_controls()->used_bytes == 0);
  the_emulator_is_strict();
}
