#include "virtual_usrp/journal.h"

#include <complex.h>
#include <math.h>

#define CARRIER_POWER 1e-6F
/* Longer than any pulse of a command. */
#define SILENCE_S 100e-6

static void write_spell(virtual_journal *journal, bool ended)
{
    fprintf(journal->file, "{\"on_s\":%.7f,", journal->on_s);
    if (ended)
        fprintf(journal->file, "\"off_s\":%.7f,", journal->off_s);
    fprintf(journal->file,
            "\"freq_hz\":%.0f,\"gain_db\":%g,\"peak\":%.4f,\"retuned\":%s,\"front_end\":%zu,"
            "\"lo_hz\":%.0f}\n",
            journal->freq_hz, journal->gain_db, sqrtf(journal->peak_power),
            journal->retuned ? "true" : "false", journal->front_end, journal->lo_hz);
    fflush(journal->file);
    journal->on = false;
}

void virtual_journal_watch(virtual_journal *journal, const virtual_front_end *front_end,
                           const gen2_sample *sent, size_t count, double first_s, double rate_hz)
{
    for (size_t i = 0; i < count && journal->file; i++) {
        double now_s = first_s + (double)i / rate_hz;
        float power = crealf(sent[i] * conjf(sent[i]));
        if (power < CARRIER_POWER) {
            if (journal->on && now_s > journal->off_s + SILENCE_S)
                write_spell(journal, true);
            continue;
        }
        if (!journal->on)
            *journal = (virtual_journal){.file = journal->file,
                                         .on = true,
                                         .on_s = now_s,
                                         .freq_hz = front_end->tx.freq_hz,
                                         .lo_hz = front_end->tx.lo_hz,
                                         .gain_db = front_end->tx.gain_db,
                                         .front_end = front_end->tx.front_end};
        journal->off_s = now_s + 1 / rate_hz;
        journal->retuned |= front_end->tx.freq_hz != journal->freq_hz;
        if (power > journal->peak_power)
            journal->peak_power = power;
    }
}

void virtual_journal_close(virtual_journal *journal)
{
    if (!journal->file)
        return;
    if (journal->on)
        write_spell(journal, false);
    fclose(journal->file);
}
