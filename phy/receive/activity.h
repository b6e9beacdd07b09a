/* Tells whether any tag is backscattering, from the power near the subcarrier's frequency. */
#ifndef GEN2_PHY_RECEIVE_ACTIVITY_H
#define GEN2_PHY_RECEIVE_ACTIVITY_H

#include "phy/receive/integrator.h"

enum {
    GEN2_ACTIVITY_HISTORY = 8
};

typedef struct gen2_activity {
    double period, noise;
    unsigned cycles; /* in one reading */
    unsigned readings_a_bit;
    double next;                            /* where the next reading starts */
    double readings[GEN2_ACTIVITY_HISTORY]; /* a ring; noise alone reads 1 */
    size_t count, fresh;                    /* all readings, and those since a pause */
    double loudest;
    size_t active_readings; /* in a row, until now */
    double passed;          /* time in that spell with no readings */
    double last_active;     /* the time of the latest */
    bool heard;             /* there was a spell as long as a preamble */
} gen2_activity;

void gen2_activity_start(gen2_activity *activity, gen2_coding coding, double period, double noise);
/* When the next reading can be taken. */
double gen2_activity_due(const gen2_activity *activity);
void gen2_activity_read(gen2_activity *activity, const gen2_integrator *integrator);

/* The Eb/N0, as a ratio, of a tag whose readings would on average be as loud as the loudest. */
double gen2_activity_loudest_ebn0(const gen2_activity *activity);

/* Passes over a time in which a tag was known to be active. */
void gen2_activity_pass(gen2_activity *activity, double until);

#endif
