/* A scripted reader on a silent channel, which shares no code with the real one. */
#ifndef GEN2_TESTS_AIR_RIG_H
#define GEN2_TESTS_AIR_RIG_H

#include "blocks/channel/channel.h"
#include "support/plain_pie.h"

#define RIG_RATE_HZ 4e6
#define RIG_TPRI_S 20e-6
/* FM0, DR 8, session 0, target A and Q 0. */
#define RIG_QUERY "1000 0 00 0 00 00 0 0000 10000"
#define RIG_EPC "xFEDCBA9876543210"

/* Tari 25 us and, for a Query with DR 8, a BLF of 50 kHz. */
extern const pie_shape RIG_SHAPE;

typedef struct air_rig {
    gen2_channel *channel;
    uint64_t now;
    plain_pie command; /* the last one sent */
    /* The last reply. */
    size_t edges;
    double edges_s[1024];
    gen2_sample step;
} air_rig;

/* At 1 m, with an exact clock. */
gen2_placed_tag rig_tag(void);
/* With no leakage or noise. */
gen2_channel_config rig_config(const gen2_placed_tag *tags, size_t count);

/* Turns the carrier on for long enough. End with rig_close. */
void rig_open(air_rig *rig, const gen2_channel_config *config);
void rig_close(air_rig *rig);
double rig_now_s(const air_rig *rig);
void rig_carrier(air_rig *rig, float amplitude, double duration_s);
/* Returns at the command's end. */
void rig_send_at(air_rig *rig, pie_shape shape, const gen2_bits *bits, double start_s);
/* Sends, 5 Tpri from now, with the rig's own timings. */
void rig_send(air_rig *rig, const char *bits);
/* Returns 2.2 of the rig's Tpri after a reply's last edge; false if none starts within `wait_s`. */
bool rig_listen(air_rig *rig, double wait_s);
/* The reply, read as FM0 at the rig's BLF. */
gen2_bits rig_reply(const air_rig *rig, size_t length);

#endif
