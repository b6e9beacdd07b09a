/* Finds the carriers in a band, from short spectra spread over a couple of milliseconds. A carrier
 * is a line that all of them show. A sideband comes and goes, in step with its mirror image. */
#ifndef GEN2_PHY_SNIFF_SURVEY_H
#define GEN2_PHY_SNIFF_SURVEY_H

#include "phy/dsp/fft.h"

#define GEN2_MAX_CARRIERS 12
/* Lines closer than this are one carrier. The narrowest channel plan has steps of 200 kHz. */
#define GEN2_SAME_CARRIER_HZ 120e3
/* The fastest subcarrier, on the fastest clock that Table 6.9 allows, and its data. */
#define GEN2_TAG_REACH_HZ 850e3

typedef struct gen2_line {
    double hz; /* from the centre of the band */
    double power;
} gen2_line;

typedef struct gen2_survey {
    double rate_hz;
    size_t size; /* of a spectrum */
    const gen2_fft *fft;
    gen2_sample *windowed, *spectrum;
    float *window;
    float *powers; /* a row for each snapshot */
    float *mean, *peak;
    float *faintest; /* the least that counts so many bins from a carrier; twice round the band */
    /* The samples last looked at. */
    const gen2_sample *samples;
    size_t count;
    float scale;    /* that keeps their powers within a float */
    unsigned taken; /* a bit for each snapshot that has been */
} gen2_survey;

bool gen2_survey_init(gen2_survey *survey, double rate_hz);
void gen2_survey_free(gen2_survey *survey);

/* Lists the carriers that last through these samples, strongest first, and returns how many. If a
 * glance shows only one, near the centre, it is given as at 0 Hz unless `exact`. */
size_t gen2_survey_look(gen2_survey *survey, const gen2_sample *samples, size_t count, bool exact,
                        gen2_line lines[GEN2_MAX_CARRIERS]);
/* How far through those samples, from 0 to 1, a carrier was last on; 0 if it never was. */
double gen2_survey_last_on(gen2_survey *survey, gen2_line carrier);

#endif
