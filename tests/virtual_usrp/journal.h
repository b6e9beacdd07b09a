/* What a spectrum analyser at the virtual USRP's antenna would show, as one JSON line for each
 * spell of carrier:
 *
 *   {"on_s":0.009,"off_s":0.4,"freq_hz":902750000,"gain_db":0,"peak":0.8,"retuned":false,
 *    "front_end":0,"lo_hz":902750000}
 */
#ifndef GEN2_TESTS_VIRTUAL_USRP_JOURNAL_H
#define GEN2_TESTS_VIRTUAL_USRP_JOURNAL_H

#include "virtual_usrp/air.h"
#include <stdio.h>

typedef struct virtual_journal {
    FILE *file; /* NULL keeps none */
    bool on, retuned;
    double on_s, off_s, freq_hz, lo_hz, gain_db;
    size_t front_end;
    float peak_power;
} virtual_journal;

void virtual_journal_watch(virtual_journal *journal, const virtual_front_end *front_end,
                           const gen2_sample *sent, size_t count, double first_s, double rate_hz);
/* A carrier that is still on is written without off_s. */
void virtual_journal_close(virtual_journal *journal);

#endif
