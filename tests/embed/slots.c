/* Reads float32 gains of 4 cells and 5 users until they end, and writes each slot's powers. */
#include <powernet/powernet.h>
#include <stdio.h>

int main(void) {
  float gains[80], powers_mw[40];
  powernet_options options;
  powernet_slot_f32 slot;
  powernet_solver* solver;
  powernet_status status;

  powernet_options_init(&options);
  options.antennas = 100;
  options.init = POWERNET_INIT_WARM;
  status = powernet_create(4, 5, POWERNET_FLOAT32, &options, &solver);
  powernet_slot_init(&slot);
  slot.gains = gains;
  slot.pilot_mw = powers_mw;
  slot.data_mw = powers_mw + 20;
  while (status == POWERNET_OK && fread(gains, sizeof gains, 1, stdin) == 1) {
    status = powernet_solve_f32(solver, &slot);
    fwrite(powers_mw, sizeof powers_mw, 1, stdout);
  }
  if (status != POWERNET_OK) fputs(powernet_last_error(), stderr);
  powernet_destroy(solver);
  return (int)status;
}
