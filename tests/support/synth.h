/* Synthesises what a listener hears of a Gen2 conversation. It is written from the standard alone
 * and shares no code with the project's modulators, codecs or CRCs. */
#ifndef GEN2_TESTS_SYNTH_H
#define GEN2_TESTS_SYNTH_H

#include "util/random.h"

#include <gen2/event.h>

typedef struct synth_link {
    double rate_hz, blf_hz;
    unsigned m; /* 1 is FM0 */
    bool trext, dr_64_3;
    double tari_s, data1_tari, pw_tari, delimiter_s, depth;
    double edge_tari; /* the whole of a raised-cosine edge */
    gen2_modulation modulation;
    bool point_sampled; /* replies pass through no filter at all, and so alias */
} synth_link;

/* A legal link with this coding and BLF. */
synth_link synth_link_for(unsigned m, double blf_hz, double rate_hz);
/* The standard's FrT for it. */
double synth_tolerance(const synth_link *link);

typedef struct synth_tag {
    gen2_sample step; /* from its idle level to the other, against a carrier of 1 */
    double clock_error;
    double drift;  /* the BLF runs from 1 - drift to 1 + drift over a reply */
    double wobble; /* and swings by this much once over it */
    double duty_error;
    double delay_s; /* beyond T1 */
    double idle;    /* the level between replies: 0, 1 or between */
    bool long_pilot;
} synth_tag;

typedef struct synth_channel {
    double noise; /* variance a sample */
    double offset_hz;
    double linewidth_hz; /* of the phase noise */
    gen2_sample dc, image;
    double swing; /* of the level, 50 times a second */
    double clip;  /* of I and Q, or 0 */
    double gain;  /* 0 is 1 */
    bool envelope;
} synth_channel;

typedef struct synth_frame {
    double t, end;
    gen2_frame_type type;
    gen2_bits bits;
} synth_frame;

typedef struct synth {
    synth_link link;
    gen2_random random;
    double now_s; /* the end of the last thing sent */
    double command_end_s;
    float polarity;
    gen2_sample *samples, *backscatter;
    size_t count, capacity;
    synth_frame *frames;
    size_t frame_count;
} synth;

/* Begins with 300 us of carrier. */
synth synth_begin(synth_link link, uint64_t seed);
void synth_free(synth *s);

void synth_wait(synth *s, double seconds);
/* Ramps the carrier down, leaves it off, and ramps it up at another phase. */
void synth_power_cycle(synth *s, double ramp_s, double off_s);
void synth_command(synth *s, gen2_frame_type type, gen2_bits bits);
/* A reply, timed from the last command. */
void synth_reply(synth *s, const synth_tag *tag, gen2_frame_type type, gen2_bits bits);

gen2_bits synth_random_bits(synth *s, unsigned count);
gen2_bits synth_with_crc(gen2_bits bits);
gen2_bits synth_query(const synth_link *link);
gen2_bits synth_ack(gen2_bits rn16);
gen2_bits synth_epc(synth *s, unsigned words);
/* Query, RN16, ACK and EPC, with a T2 after each reply. */
void synth_round(synth *s, const synth_tag *tag, unsigned epc_words, double t2_tpri);

/* A tag 34 dB below the carrier, at a random phase. */
synth_tag synth_usual_tag(synth *s);
/* The noise that leaves a tag at this Eb/N0. */
double synth_noise_for(const synth_link *link, const synth_tag *tag, double ebn0_db);
/* Ends the conversation and passes it through the channel, leaving the result in `samples`. */
void synth_finish(synth *s, const synth_channel *channel);

#endif
