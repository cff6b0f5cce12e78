/* A C program of the first release, which uses every function and field. It reads float64 gains of
 * 4 cells and 2 users, and writes the powers, SE and sum SE. The bytes after each struct show
 * whether a later library writes past the size that it was told. */
#include <powernet/powernet.h>
#include <stdio.h>
#include <string.h>

static int untouched(const unsigned char* bytes) {
  for (int i = 0; i < 128; ++i)
    if (bytes[i] != 0xA5) return 0;
  return 1;
}

int main(void) {
  double gains[32], out[24];
  const double weights[8] = {1, 2, 3, 4, 5, 6, 7, 8}, start_mw[8] = {9, 8, 7, 6, 5, 4, 3, 2};
  const double limits_mw[8] = {50, 60, 70, 80, 90, 100, 110, 120};
  const int32_t pilots[8] = {0, 1, 2, 0, 1, 2, 0, 1};
  struct {
    powernet_options options;
    unsigned char after_options[128];
    powernet_slot_f64 slot;
    unsigned char after_slot[128];
  } memory;
  powernet_options* options = &memory.options;
  powernet_slot_f64* slot = &memory.slot;
  powernet_slot_f32 other_type;
  powernet_solver* solver;

  if (fread(gains, sizeof gains, 1, stdin) != 1) return 1;
  memset(&memory, 0xA5, sizeof memory);
  powernet_options_init(options);
  options->antennas = 100, options->coherence_symbols = 150, options->pilot_symbols = 3;
  options->noise_dbm = -94, options->max_power_mw = 120;
  options->method = POWERNET_METHOD_WMMSE, options->objective = POWERNET_OBJECTIVE_SUM;
  options->init = POWERNET_INIT_GIVEN, options->starts = 1, options->seed = 1;
  options->tol = 0, options->max_iter = 5;
  if (powernet_create(4, 2, POWERNET_FLOAT64, options, &solver) != POWERNET_OK) return 2;

  powernet_slot_init(slot);
  slot->gains = gains, slot->weights = weights, slot->max_power_mw = limits_mw;
  slot->fixed_pilot_mw = slot->start_pilot_mw = slot->start_data_mw = start_mw;
  slot->pilots = pilots;
  slot->pilot_mw = out, slot->data_mw = out + 8, slot->se = out + 16;
  if (powernet_solve_f64(solver, slot) != POWERNET_OK) return 3;
  if (slot->iterations != 5 || slot->converged || slot->doubts) return 4;
  fwrite(out, sizeof out, 1, stdout);
  fwrite(&slot->sum_se, sizeof slot->sum_se, 1, stdout);

  powernet_reset(solver);
  gains[5] = -1;
  if (powernet_solve_f64(solver, slot) != POWERNET_BAD_INPUT || !*powernet_last_error()) return 5;
  powernet_slot_init(&other_type);
  if (powernet_solve_f32(solver, &other_type) != POWERNET_BAD_ARGUMENT) return 6;
  powernet_destroy(solver);
  return untouched(memory.after_options) && untouched(memory.after_slot) ? 0 : 7;
}
