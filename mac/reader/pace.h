/* Fits an access between hops. */
#ifndef GEN2_MAC_READER_PACE_H
#define GEN2_MAC_READER_PACE_H

#include "mac/reader/accessor.h"

/* The most words that one command should carry, at this time a bit, to leave room in a dwell. */
uint32_t gen2_pace_longest_piece(const gen2_pace *pace, double bit_s);
/* Whether a command that changes so many words may start now. The first of an operation waits for
 * a dwell with room for all of them, but only once. */
bool gen2_pace_has_room(gen2_accessor *accessor, const gen2_command *command, uint32_t words);

#endif
