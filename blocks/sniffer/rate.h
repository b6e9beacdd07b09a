/* Notices a wrong sample rate, from the one time that the standard fixes: the delimiter. */
#ifndef GEN2_BLOCKS_SNIFFER_RATE_H
#define GEN2_BLOCKS_SNIFFER_RATE_H

#include "phy/sniff/command_finder.h"

#define GEN2_RATE_PROBES 6

typedef struct gen2_rate_check {
    double rate_hz;
    /* Command finders that are told other rates, for when ours is too far out to hear anything. */
    gen2_command_finder probes[GEN2_RATE_PROBES];
    uint64_t samples_probed;
    bool heard, plausible;
    double likely_sum_hz, likely_count;
} gen2_rate_check;

bool gen2_rate_check_init(gen2_rate_check *check, double rate_hz, const gen2_kernels *kernels,
                          gen2_command_grader *grade);
void gen2_rate_check_free(gen2_rate_check *check);

/* A command heard at the stated rate. */
void gen2_rate_check_command(gen2_rate_check *check, const gen2_pie_frame *frame);
/* A block in which none was; `last` if no more follow. */
void gen2_rate_check_probe(gen2_rate_check *check, const gen2_sample *samples, size_t count,
                           bool last);
/* 0 unless the stated rate seems wrong. */
double gen2_rate_check_likely_hz(const gen2_rate_check *check);

#endif
