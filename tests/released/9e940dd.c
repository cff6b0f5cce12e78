/* A C program of release 0.2.0, which uses every function and field that it added. It reads float64
 * gains of 4 cells and 2 users, and writes the results of three solves. The bytes after each struct
 * show whether a later library writes past the size that it was told. */
#include <powernet/powernet.h>
#include <stdio.h>
#include <string.h>

static int untouched(const unsigned char* bytes) {
  for (int i = 0; i < 128; ++i)
    if (bytes[i] != 0xA5) return 0;
  return 1;
}

static struct {
  powernet_options options;
  unsigned char after_options[128];
  powernet_slot_f64 slot;
  unsigned char after_slot[128];
  powernet_interference_f64 terms;
  unsigned char after_terms[128];
} memory;

static int solve_cells(const double* gains, const double* min_se) {
  double out[16];
  powernet_solver* solver;
  powernet_slot_f64* slot = &memory.slot;
  if (powernet_create(4, 2, POWERNET_FLOAT64, &memory.options, &solver)) return 1;
  powernet_slot_init(slot);
  slot->gains = gains, slot->min_se = min_se, slot->data_mw = out, slot->sinr = out + 8;
  if (powernet_solve_f64(solver, slot) || !slot->feasible) return 1;
  if (!strstr(slot->metadata, "\"scheme\": \"zf\"")) return 1;
  fwrite(out, sizeof out, 1, stdout);
  fwrite(&slot->objective, sizeof(double), 1, stdout);
  fwrite(&slot->gap, sizeof(double), 1, stdout);
  powernet_destroy(solver);
  return 0;
}

static int solve_terms(void) {
  const double signal[] = {3, 2}, coupling[] = {0, 0.1, 0.2, 0}, noise[] = {1, 1};
  const double limits_mw[] = {3, 3}, usage[] = {1, 2}, budget_mw = 4, weights[] = {1, 2};
  const double min_se[] = {0.5, 0}, start_mw[] = {1, 1};
  double out[6];
  powernet_interference_f64* terms = &memory.terms;
  powernet_interference_f32 empty;
  powernet_options_init(&memory.options);
  memory.options.init = POWERNET_INIT_GIVEN;
  powernet_slot_init(terms);
  terms->users = 2, terms->budgets = 1, terms->prelog = 0.9;
  terms->signal = signal, terms->coupling = coupling, terms->noise = noise;
  terms->max_power_mw = limits_mw, terms->usage = usage, terms->budget_mw = &budget_mw;
  terms->weights = weights, terms->min_se = min_se, terms->start_mw = start_mw;
  terms->data_mw = out, terms->se = out + 2, terms->sinr = out + 4;
  if (powernet_solve_interference_f64(&memory.options, terms)) return 1;
  if (!terms->converged || !terms->feasible || !terms->iterations || terms->gap >= 0) return 1;
  if (!strstr(terms->metadata, "interference")) return 1;
  fwrite(out, sizeof out, 1, stdout);
  fwrite(&terms->sum_se, sizeof(double), 1, stdout);
  fwrite(&terms->objective, sizeof(double), 1, stdout);
  powernet_slot_init(&empty);
  return powernet_solve_interference_f32(NULL, &empty) != POWERNET_BAD_ARGUMENT;
}

int main(void) {
  double gains[32];
  const double min_se[8] = {0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1};
  powernet_options* options = &memory.options;
  if (fread(gains, sizeof gains, 1, stdin) != 1) return 1;
  memset(&memory, 0xA5, sizeof memory);

  powernet_options_init(options);
  options->scheme = POWERNET_SCHEME_ZF, options->link = POWERNET_LINK_DOWNLINK;
  options->bs_power_mw = 900, options->objective = POWERNET_OBJECTIVE_MIN_POWER;
  options->rtol = 0.01, options->unchecked = 1;
  if (solve_cells(gains, min_se)) return 2;

  powernet_options_init(options);
  options->scheme = POWERNET_SCHEME_ZF, options->objective = POWERNET_OBJECTIVE_ENERGY_EFFICIENCY;
  options->circuit_power_mw = 50, options->amplifier_efficiency = 0.4;
  options->init = POWERNET_INIT_OPEN_LOOP, options->p0_dbm = -80, options->alpha = 0.8;
  options->max_iter = 0;
  if (solve_cells(gains, NULL)) return 3;

  if (solve_terms()) return 4;
  return !(untouched(memory.after_options) && untouched(memory.after_slot) &&
           untouched(memory.after_terms));
}
