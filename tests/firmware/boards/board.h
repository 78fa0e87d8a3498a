/* What every simulated board offers. The compiler's predefined macros choose the processor. */

void board_start(void);

/* Sends one character to the serial port. */
void board_put(char character);

/* Ends the simulation. */
void board_stop(void);
