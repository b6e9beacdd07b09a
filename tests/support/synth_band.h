/* Synthesises a band that several readers share, and scores what a sniffer heard of each. */
#ifndef GEN2_TESTS_SYNTH_BAND_H
#define GEN2_TESTS_SYNTH_BAND_H

#include "support/sniffing.h"

#define SYNTH_MAX_READERS 6
#define SYNTH_MAX_HOPS 6

typedef struct synth_reader {
    synth_link link; /* its rate is ignored */
    double level_db;
    double hz[SYNTH_MAX_HOPS]; /* that it dwells on in turn */
    unsigned hops;
    double start_s;       /* of its carrier; 0 if that is on from the first sample */
    unsigned empty_slots; /* the most after each read */
    double tag_gain_db;
} synth_reader;

typedef struct synth_band {
    double rate_hz, duration_s;
    synth_reader readers[SYNTH_MAX_READERS]; /* up to the first with no link */
    double ebn0_db;                          /* of the first reader's tags */
    double tone_hz, tone_level;              /* against a carrier of 0 dB */
    double tuning_error_hz;
    gen2_sample dc, image;
    unsigned bits; /* of I and Q, or 0 */
    uint64_t seed;
} synth_band;

typedef struct synth_epc_sent {
    gen2_bits bits;
    double hz;
    unsigned reader;
} synth_epc_sent;

typedef struct synth_recording {
    gen2_sample *samples;
    size_t count;
    synth_epc_sent *epcs;
    size_t epc_count;
} synth_recording;

/* Miller with a Tari of 25 us, in PR-ASK, as Annex G has it. */
synth_link synth_dense_link(unsigned m, double blf_hz);
/* Each reader reads one new tag after another, 34 dB under its carrier. */
synth_recording synth_band_record(const synth_band *band);
void synth_recording_free(synth_recording *recording);

typedef struct band_score {
    size_t sent[SYNTH_MAX_READERS], read[SYNTH_MAX_READERS];
    size_t all_sent, all_read;
    size_t wrong;     /* good EPCs that were never sent, or heard twice */
    size_t misplaced; /* on another frequency, or under another reader's number */
} band_score;

band_score sniffed_band_score(const sniffed *heard, const synth_recording *recording);

#endif
