/* Slots of backscatter for the reader's receiver, made from the standard's description of FM0 and
 * Miller and from none of the library's coders. */
#ifndef GEN2_TESTS_READER_SLOT_H
#define GEN2_TESTS_READER_SLOT_H

#include "phy/receive/reply_receiver.h"
#include "util/random.h"

enum {
    SLOT_MAX_TAGS = 12
};

typedef struct slot_tag {
    gen2_bits bits;
    gen2_sample step;   /* the other level minus the idle one */
    double clock_error; /* of the BLF at the start */
    double drift;       /* of the BLF from there to the end */
    double duty_error;  /* periods by which each high level is too long */
    double delay_s;     /* from the command's end to the first edge */
    /* Filled in by slot_render, in the receiver's time. */
    double start, preamble_end, end;
} slot_tag;

typedef struct slot_outcome {
    const gen2_reception *reception;
    double locked_at, ended_at;
    double end_at_lock;              /* as predicted then */
    double bit_times[GEN2_MAX_BITS]; /* when each was first given */
} slot_outcome;

/* A receiver, and the air in front of it. Change any field above `random` between slots. */
typedef struct slot_bench {
    gen2_link link;
    double ebn0_db;    /* of a tag whose step is 1 */
    double leakage_db; /* above that step */
    double offset_hz, linewidth_hz;
    double sag; /* of the leakage when the command ends; it recovers over T1 */
    size_t chunk;
    size_t length;            /* for the window's rule; 0 reads it from a PC word */
    double longest_wait_s;    /* if not 0, the window lasts until then */
    gen2_reply_window window; /* its times are set by slot_render */
    slot_tag tags[SLOT_MAX_TAGS];
    size_t tag_count;

    gen2_random random;
    gen2_reply_receiver *receiver;
    double tolerance, period; /* FrT; samples in a nominal period */
    double phase;
    uint64_t position;
    gen2_sample *samples;
    size_t sample_count;
    slot_outcome outcome;
} slot_bench;

/* Starts at 30 dB with leakage 34 dB up, expecting an EPC. A rate of 0 is the link's default. */
slot_bench *slot_bench_create(const char *link_name, double rate_hz, uint64_t seed);
void slot_bench_destroy(slot_bench *bench);
/* Expects RN16s that may collide. */
void slot_expect_rn16(slot_bench *bench, bool separate);

/* Adds a tag of step 1, with its phase, clock and T1 drawn from all that is legal, and random bits:
 * 16 alone; else ending in a CRC-16, and opening with a PC word if the bench expects one. */
slot_tag *slot_add_tag(slot_bench *bench, size_t bits);

/* Fills bench->samples with the next slot, sets the window's times, and empties the tags for the
 * next. */
void slot_render(slot_bench *bench);
/* Gives the receiver that window and those samples. */
const slot_outcome *slot_receive(slot_bench *bench);
/* Both. Returns the index of the tag whose bits were delivered, or -1. */
int slot_run(slot_bench *bench);

#endif
