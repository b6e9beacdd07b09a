/* The radio link between a reader and its tags. */
#ifndef GEN2_LINK_H
#define GEN2_LINK_H

#include <gen2/base.h>

GEN2_BEGIN_DECLS

/* The value is M: subcarrier cycles in a bit. */
typedef enum gen2_coding {
    GEN2_FM0 = 1,
    GEN2_MILLER2 = 2,
    GEN2_MILLER4 = 4,
    GEN2_MILLER8 = 8,
} gen2_coding;

typedef enum gen2_divide_ratio {
    GEN2_DR_8 = 1,
    GEN2_DR_64_3,
} gen2_divide_ratio;

typedef enum gen2_modulation {
    GEN2_DSB_ASK,
    GEN2_SSB_ASK,
    GEN2_PR_ASK,
} gen2_modulation;

typedef struct gen2_link {
    gen2_coding coding;
    gen2_divide_ratio divide_ratio;
    gen2_modulation modulation;
    bool trext; /* tags send the long pilot */
    double blf_hz;
    double tari_s;
    double data1_tari; /* length of a data-1, 1.5 to 2 */
    double pw_tari;    /* length of the low pulse */
    double depth;      /* modulation depth, 0.8 to 1 */
    double rate_hz;    /* samples a second */
    /* Outside the standard: a delay before every reply, agreed with an emulated tag. */
    double extra_t1_s;
    uint64_t reserved[8];
} gen2_link;

/* Sets coding and BLF from a name such as "fm0-40", "m4-250" or "Miller4-250kHz", and leaves the
 * other fields. */
GEN2_API gen2_status gen2_link_parse(gen2_link *link, const char *name, gen2_error *error);

/* Gives each zero field a value that fits the others, then checks the link. An illegal link or too
 * low a rate is refused with the rule broken and the nearest value that works. */
GEN2_API gen2_status gen2_link_complete(gen2_link *link, gen2_error *error);

GEN2_END_DECLS
#endif
