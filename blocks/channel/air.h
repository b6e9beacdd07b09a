/* What a scenario says of the air and of the receiver. Levels are in dB against full scale. */
#ifndef GEN2_BLOCKS_CHANNEL_AIR_H
#define GEN2_BLOCKS_CHANNEL_AIR_H

#include <gen2/link.h>

GEN2_BEGIN_DECLS

#define GEN2_MAX_INTERFERERS 16
#define GEN2_USUAL_SPACING_M 0.16 /* half a wavelength */

/* Another transmitter that the receiver hears: a plain tone, or a reader at work. */
typedef struct gen2_interferer {
    double level_db;  /* of its carrier, ahead of the receiver's filter */
    double freq_hz;   /* where it stays; 0: it follows our carrier */
    double offset_hz; /* from our carrier, if it follows */
    bool is_reader;
    gen2_link link; /* a reader's; zero fields take their defaults */
} gen2_interferer;

/* An antenna that only receives, beside the first, on a receiver with the same oscillator. */
typedef struct gen2_second_antenna {
    double spacing_m;
    double gain_db;                 /* for tags' replies, against the first antenna */
    double leakage_db, leakage_deg; /* NaN: somewhat under the first's, and drawn */
} gen2_second_antenna;

/* Start from gen2_air_default: NaN, not zero, means none. */
typedef struct gen2_air {
    double leakage_db;        /* the reader's carrier at its receiver */
    double leakage_deg;       /* its phase; NaN: drawn from the seed */
    double backscatter_db;    /* distance between the two levels of a tag at 1 m */
    double noise_db_hz;       /* noise density, in one hertz */
    double phase_noise_hz;    /* linewidth of the receiver's oscillator against the carrier */
    double carrier_offset_hz; /* likewise, its offset */
    bool random_tune_phase;   /* each tune gives it a new phase against the carrier */
    double fading_db;         /* standard deviation of each tag's slow fading */
    double fading_hz;         /* how fast it changes */
    double range_m;           /* where a tag gets just enough power */
    double cable_m;           /* to the antenna, as the length of air that takes as long */
    double dc_db;             /* the receiver's own DC, there with the carrier off too */
    double clip_db;           /* where I and Q are each cut off */
    gen2_second_antenna second;
    gen2_interferer interferers[GEN2_MAX_INTERFERERS];
    size_t interferer_count;
} gen2_air;

/* A benign bench on which tags within 2 m read on every link. */
gen2_air gen2_air_default(void);

GEN2_END_DECLS
#endif
