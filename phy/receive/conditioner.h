/* What the reader's receiver learns from plain carrier, and takes out of a reply's samples: the
 * carrier's offset, a neighbouring channel, and tones.
 *
 *   samples --> band stop --> tone canceller --> integrator
 *      '--> survey: sets both, from the settling carrier or a pause
 *
 * On clean air it passes the samples on untouched. Times count the samples given. */
#ifndef GEN2_PHY_RECEIVE_CONDITIONER_H
#define GEN2_PHY_RECEIVE_CONDITIONER_H

#include "phy/dsp/offset_estimator.h"
#include "phy/receive/air_survey.h"
#include "phy/receive/noise_gauge.h"
#include "phy/receive/reception.h"

typedef struct gen2_conditioner {
    gen2_offset_estimator offset;
    gen2_air_survey survey;
    gen2_air_findings findings; /* of the last survey */
    double surveyed_at;         /* its middle */
    gen2_band_stop filter;
    gen2_tone_canceller canceller;
    uint64_t survey_end; /* UINT64_MAX unless one is to come */
    /* When to ask for another. */
    double tolerated; /* variance of the quiet carrier's cells */
    double unrest;    /* how many of the last gaps had more */
    double patience, patient_until;
    gen2_sample cleaned[GEN2_FILTER_BLOCK];
} gen2_conditioner;

gen2_status gen2_conditioner_init(gen2_conditioner *self, const gen2_link *link, double survey_s,
                                  gen2_error *error);
void gen2_conditioner_release(gen2_conditioner *self);

/* Plans a survey of the samples before `until`, if all of them are yet to come. */
void gen2_conditioner_plan_survey(gen2_conditioner *self, uint64_t now, double until);
/* Once the samples up to `survey_end` have been given. The gauge starts afresh if what it has
 * measured will now be taken out. */
void gen2_conditioner_finish_survey(gen2_conditioner *self, gen2_noise_gauge *gauge);
gen2_air_report gen2_conditioner_report(const gen2_conditioner *self, uint64_t now);
/* The sum of the tones that the last survey found, had they run on unchanged. */
gen2_sample gen2_conditioner_tones_at(const gen2_conditioner *self, double time);

/* Takes samples that start at `time`. They go on to the integrator unless that is NULL. `quiet`:
 * they are the gap before a reply. */
void gen2_conditioner_execute(gen2_conditioner *self, const gen2_sample *samples, size_t count,
                              uint64_t time, gen2_integrator *integrator, bool quiet);

/* Starts the integrator on a gap, and learns from what it has gathered by the gap's end. */
void gen2_conditioner_begin_gap(gen2_conditioner *self, uint64_t time, gen2_integrator *integrator);
void gen2_conditioner_end_gap(gen2_conditioner *self, const gen2_integrator *integrator);

#endif
