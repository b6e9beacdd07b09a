/* Decodes the first part of a recording, to learn how well one way of reading it does. */
#ifndef GEN2_FILES_RECORDING_TRIAL_H
#define GEN2_FILES_RECORDING_TRIAL_H

#include "files/recording/listener.h"

/* One way to read the recording, and what that gave. */
typedef struct gen2_trial {
    const char *format; /* NULL is as it is being read */
    unsigned channels;
    double rate_hz;  /* that the signal shows, or 0 */
    uint64_t frames; /* commands, and replies with a good CRC */
    gen2_overheard heard;
} gen2_trial;

/* The rate at which the delimiters that were heard would be the standard's, or 0. */
double gen2_shown_rate(const gen2_overheard *heard);
bool gen2_rates_agree(double a_hz, double b_hz);
bool gen2_tari_is_legal(const gen2_overheard *heard);
/* Whether the commands that were heard bear out the rate that they were heard at. */
bool gen2_rate_fits(const gen2_overheard *heard);
/* A few more can be luck. */
bool gen2_clearly_more(uint64_t count, uint64_t than);

/* Stops at the first, so it costs next to nothing where there is one. */
bool gen2_shows_a_command(gen2_recording *recording);
/* Tries several rates, or to save time only the first that can be tried. */
gen2_trial gen2_try_reading(gen2_recording *recording, const char *format, unsigned channels,
                            bool thorough);

/* Gives the raw format that does better than `present`, or else that. `damaged` says that the
 * present one gives NaNs or the like. */
gen2_trial gen2_try_formats(gen2_recording *recording, gen2_trial present, bool damaged);

#endif
