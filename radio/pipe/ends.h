/* The two files of a pipe radio, as streams of bytes. Neither is ever waited for alone, so no
 * order in which the other program reads and writes can stop both sides. */
#ifndef GEN2_RADIO_PIPE_ENDS_H
#define GEN2_RADIO_PIPE_ENDS_H

#include <gen2/base.h>
#include <limits.h>
#include <stdatomic.h>

typedef struct gen2_pipe_end {
    char path[PATH_MAX];
    int descriptor; /* -1 before it is opened and after its end */
    /* The bytes that wait are those from `from` to `to`. */
    char *bytes;
    size_t from, to, capacity;
} gen2_pipe_end;

typedef struct gen2_pipe_ends {
    gen2_pipe_end tx, rx; /* tx has no path if the radio only listens */
    const atomic_bool *stopping;
    bool opened;
    bool abandoned; /* tx has lost its reader */
    bool ended;     /* rx has no more, or a stop came while nothing moved */
    int64_t owed;   /* bytes written that have had no answer */
} gen2_pipe_ends;

/* Checks the paths and opens nothing. Close the ends even if this fails. */
gen2_status gen2_pipe_ends_prepare(gen2_pipe_ends *ends, size_t tx_capacity, gen2_error *error);
/* Waits for a reader of tx, or for a stop. */
gen2_status gen2_pipe_ends_open(gen2_pipe_ends *ends, gen2_error *error);
/* Writes and reads until this many bytes wait in rx and this many more fit tx, or rx has ended. */
gen2_status gen2_pipe_ends_exchange(gen2_pipe_ends *ends, size_t rx_bytes, size_t tx_room,
                                    gen2_error *error);
/* Writes what waits in tx, as far as it is taken now. */
gen2_status gen2_pipe_ends_write(gen2_pipe_ends *ends, gen2_error *error);
/* Lets the other program read to the end of tx and answer it, so that it can finish cleanly. */
void gen2_pipe_ends_close(gen2_pipe_ends *ends);

#endif
