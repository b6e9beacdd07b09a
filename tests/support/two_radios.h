/* A reader and an emulated tag, each on a radio with its own oscillator, latency and delay. */
#ifndef GEN2_TESTS_TWO_RADIOS_H
#define GEN2_TESTS_TWO_RADIOS_H

#include <gen2/radio.h>

typedef struct two_radios {
    double rate_hz, latency_s;
    double offset_hz; /* of the reader's oscillator from the tag's */
    size_t delay;     /* samples from either transmitter to either receiver */
    size_t packet;
    gen2_sample echo; /* the tag's transmitter at its own receiver, against the reader's carrier */
    double snr_db;    /* of that carrier there, in one sample */
    gen2_radio_observer reader_observer, tag_observer;
    /* Called after each packet, in place of the tag's settle; may be NULL. */
    void (*after_packet)(gen2_station *tag, double time_s);
    /* Result: the most by which a reply was off the reader's carrier. */
    double worst_residual_hz;
} two_radios;

/* Runs until the reader finishes. */
void two_radios_run(two_radios *bench, gen2_station *reader, gen2_station *tag);

#endif
