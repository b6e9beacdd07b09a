/* PIE with straight edges and any timings, legal or not, for testing what listens to a reader. */
#ifndef GEN2_TESTS_PLAIN_PIE_H
#define GEN2_TESTS_PLAIN_PIE_H

#include <gen2/bits.h>

typedef struct pie_shape {
    double delimiter_us, tari_us, data1_us, pw_us;
    double trcal_us; /* 0 sends a frame-sync */
    double edge_us;  /* from 0 to 100 % */
    double depth;
} pie_shape;

typedef struct plain_pie {
    pie_shape shape;
    double start_s, end_s;
    size_t pulses;
    double rises_s[GEN2_MAX_BITS + 8];
} plain_pie;

void plain_pie_init(plain_pie *pie, pie_shape shape, const gen2_bits *bits, double start_s);
/* 1 before and after the command. */
float plain_pie_envelope(const plain_pie *pie, double time_s);

#endif
