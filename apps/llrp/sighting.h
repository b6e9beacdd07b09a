/* One read of a tag, and what the reader remembers of the reads before it. */
#ifndef GEN2_LLRP_SIGHTING_H
#define GEN2_LLRP_SIGHTING_H

#include "apps/llrp/task.h"

#define LLRP_MAX_EPC_BYTES 62
#define LLRP_MAX_TID_WORDS 32

typedef struct llrp_sighting {
    uint8_t epc[LLRP_MAX_EPC_BYTES];
    uint16_t epc_bits, pc, crc;
    uint8_t tid[2 * LLRP_MAX_TID_WORDS];
    uint16_t tid_words;
    double at_s, air_s, freq_hz, rssi_db, phase_deg;
    double doppler_hz; /* 0 without an earlier read to go by */
    bool is_new;       /* since the history was last marked */
} llrp_sighting;

typedef struct llrp_history llrp_history;

llrp_history *llrp_history_create(void);
void llrp_history_destroy(llrp_history *history);
/* From now on every tag is new again. */
void llrp_history_mark(llrp_history *history);
/* False if the news is no EPC frame. */
bool llrp_sight(llrp_history *history, const llrp_news *news, llrp_sighting *sighting);

#endif
