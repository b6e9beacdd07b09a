/* One reading of what is on the air: a tag's track, its bits so far, and where they will end. */
#ifndef GEN2_PHY_RECEIVE_CANDIDATE_H
#define GEN2_PHY_RECEIVE_CANDIDATE_H

#include "phy/receive/bit_decoder.h"
#include "phy/receive/tag_track.h"
#include "phy/reply_length.h"

typedef enum gen2_candidate_state {
    GEN2_CANDIDATE_NONE,
    GEN2_CANDIDATE_READING,
    GEN2_CANDIDATE_WHOLE,
    GEN2_CANDIDATE_BAD_CRC,
    GEN2_CANDIDATE_LOST,
} gen2_candidate_state;

typedef struct gen2_candidate {
    gen2_candidate_state state;
    double strength; /* of its sighting */
    bool crowded;    /* other tags are heard beside it */
    size_t length;   /* as the rule gives it */
    size_t bits_decoded, bits_when_known;
    double recent_sizes[2];        /* of the last soft signs */
    gen2_tag_view last_clear_view; /* before any silence, for a reply of open length */
    gen2_tag_track track;
    gen2_bit_decoder decoder;
} gen2_candidate;

void gen2_candidate_start(gen2_candidate *candidate, const gen2_tag_track *track,
                          gen2_coding coding, const gen2_length_rule *rule);
/* Takes the symbol that is due. */
void gen2_candidate_advance(gen2_candidate *candidate, const gen2_integrator *integrator,
                            const gen2_length_rule *rule);

bool gen2_candidate_knows_length(const gen2_candidate *candidate);
/* The end of the dummy bit; while the length is unknown, the earliest that it can be. */
double gen2_candidate_end(const gen2_candidate *candidate);
/* Over the reply so far. */
double gen2_candidate_mean_period(const gen2_candidate *candidate, const gen2_pattern *pattern);

#endif
