/* What may be asked of a radio that was opened as "sim". */
#ifndef GEN2_RADIO_SIM_SIM_RADIO_H
#define GEN2_RADIO_SIM_SIM_RADIO_H

#include "blocks/channel/channel.h"
#include <gen2/radio.h>

GEN2_BEGIN_DECLS

/* No call to the station or the channel then moves more samples than this; 0 lifts the limit. Calls
 * are never longer than the latency. */
void gen2_sim_radio_set_chunk(gen2_radio *radio, size_t samples);
/* Between runs: lets this many samples pass unheard, at next to no cost. */
void gen2_sim_radio_rest(gen2_radio *radio, uint64_t samples);
const gen2_channel *gen2_sim_radio_channel(const gen2_radio *radio);

GEN2_END_DECLS
#endif
