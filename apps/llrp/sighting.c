#include "apps/llrp/sighting.h"

#include "apps/llrp/hash.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define PLACES 65536
#define PLACES_TRIED 16
/* Over a longer gap, even a tag that drifts at 0.15 m/s turns its phase by an unknown half turn. */
#define LONGEST_DOPPLER_GAP_S 0.5

typedef struct last_read {
    uint64_t epc_hash, mark;
    double air_s, freq_hz, phase_deg;
} last_read;

struct llrp_history {
    uint64_t mark;
    last_read reads[PLACES];
};

llrp_history *llrp_history_create(void)
{
    return calloc(1, sizeof(llrp_history));
}

void llrp_history_destroy(llrp_history *history)
{
    free(history);
}

void llrp_history_mark(llrp_history *history)
{
    history->mark++;
}

/* The tag's place, or else the one that has gone unused for longest. */
static last_read *place_of(llrp_history *history, uint64_t epc_hash)
{
    last_read *oldest = NULL;
    for (size_t i = 0; i < PLACES_TRIED; i++) {
        last_read *read = &history->reads[(epc_hash + i) % PLACES];
        if (read->epc_hash == epc_hash)
            return read;
        if (!oldest || read->air_s < oldest->air_s)
            oldest = read;
    }
    *oldest = (last_read){.air_s = -INFINITY};
    return oldest;
}

static void recall(llrp_history *history, llrp_sighting *sighting)
{
    uint64_t epc_hash = llrp_hash(LLRP_HASH_SEED, sighting->epc, (sighting->epc_bits + 7) / 8);
    last_read *last = place_of(history, epc_hash);
    double gap_s = sighting->air_s - last->air_s;
    double turns = remainder(sighting->phase_deg - last->phase_deg, 360) / 360;
    if (gap_s > 0 && gap_s <= LONGEST_DOPPLER_GAP_S && last->freq_hz == sighting->freq_hz)
        sighting->doppler_hz = turns / gap_s;
    sighting->is_new = last->mark != history->mark;
    *last = (last_read){epc_hash, history->mark, sighting->air_s, sighting->freq_hz,
                        sighting->phase_deg};
}

bool llrp_sight(llrp_history *history, const llrp_news *news, llrp_sighting *sighting)
{
    const gen2_event *event = &news->event;
    const gen2_frame *frame = &event->frame;
    gen2_bits epc = {0};
    if (event->kind != GEN2_EVENT_FRAME || !gen2_frame_epc(frame, &epc) ||
        epc.length > 8 * LLRP_MAX_EPC_BYTES)
        return false;
    *sighting = (llrp_sighting){
        .epc_bits = epc.length,
        .pc = (uint16_t)gen2_bits_get(&frame->bits, 0, 16),
        .crc = (uint16_t)gen2_bits_get(&frame->bits, frame->bits.length - 16U, 16),
        .tid_words = (uint16_t)fmin(news->tid.length / 16.0, LLRP_MAX_TID_WORDS),
        .at_s = news->at_s,
        .air_s = event->t,
        .freq_hz = frame->freq_hz,
        .rssi_db = frame->rssi_db,
        .phase_deg = frame->phase_deg,
    };
    memcpy(sighting->epc, epc.bytes, (epc.length + 7) / 8);
    memcpy(sighting->tid, news->tid.bytes, sizeof sighting->tid);
    recall(history, sighting);
    return true;
}
