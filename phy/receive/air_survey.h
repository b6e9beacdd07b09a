/* Looks at the spectrum of a stretch of plain carrier, and says what else is on the air. */
#ifndef GEN2_PHY_RECEIVE_AIR_SURVEY_H
#define GEN2_PHY_RECEIVE_AIR_SURVEY_H

#include "phy/dsp/fft.h"
#include "phy/receive/band_stop.h"
#include "phy/receive/tone_canceller.h"

typedef struct gen2_air_survey {
    double rate_hz, blf_hz;
    size_t length, bins;
    float *window;
    double window_sum, window_power;
    gen2_sample *samples; /* the caller fills the first `length` */
    gen2_sample *spectrum;
    float *powers;
    const gen2_fft *fft;
} gen2_air_survey;

typedef struct gen2_air_findings {
    double noise, leakage; /* powers of a sample */
    gen2_subbands subbands;
    bool cuts_reply; /* some of those stopped lie in the reply's band */
    /* The strongest signal that lies in those stopped; NaN if none. */
    double neighbour_hz, neighbour_power;
    size_t tone_count;
    gen2_steady_tone tones[GEN2_MAX_TONES]; /* as they were in the middle of the stretch */
} gen2_air_findings;

/* It takes at most `longest_s` of samples. */
gen2_status gen2_air_survey_init(gen2_air_survey *survey, const gen2_link *link, double longest_s,
                                 gen2_error *error);
void gen2_air_survey_release(gen2_air_survey *survey);

/* `turn` is the carrier's, in radians a sample. `findings` holds the last survey's, or zeros;
 * `troubled` says that acting on them has not been enough. The samples are spoilt. */
void gen2_air_survey_analyse(gen2_air_survey *survey, double turn, bool troubled,
                             gen2_air_findings *findings);

#endif
