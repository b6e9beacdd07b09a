/* A station is what a radio runs: a reader, or an emulated tag.
 *
 * With these calls you can be its radio yourself. Both directions count samples from 0, and the
 * station was made with a latency of L samples. Take the first L, and from then on as many as you
 * give it. Within that rule, the size of the chunks changes nothing. Use one thread at a time. */
#ifndef GEN2_STATION_H
#define GEN2_STATION_H

#include <gen2/event.h>

GEN2_BEGIN_DECLS

typedef struct gen2_station gen2_station;

/* Takes the next samples to send, which lie within the unit circle. */
GEN2_API void gen2_station_transmit(gen2_station *station, gen2_sample *samples, size_t count);
/* Gives it the next samples heard. One that is no number counts as 0. NULL says that so many
 * were lost. */
GEN2_API void gen2_station_receive(gen2_station *station, const gen2_sample *samples, size_t count);
/* False when there is none. Ask after each chunk: the station's queue is bounded. */
GEN2_API bool gen2_station_next_event(gen2_station *station, gen2_event *event);

/* Waits for what the station has asked of a back end or a disk, so that this takes no air time.
 * In a simulation, call it after each chunk; in real time, never. */
GEN2_API void gen2_station_settle(gen2_station *station);
/* A reader with a region falls silent before a hop, and this is then the frequency that it wants;
 * otherwise 0. It goes on when it is told that it has been tuned. */
GEN2_API double gen2_station_wanted_frequency(gen2_station *station);
GEN2_API void gen2_station_tuned(gen2_station *station, double freq_hz);

/* Asks it to turn its carrier off. Keep feeding it until it has finished: a reader first completes
 * a change to a tag. If no more samples will come, ask twice and take its last events. */
GEN2_API void gen2_station_stop(gen2_station *station);
GEN2_API bool gen2_station_finished(gen2_station *station);

GEN2_END_DECLS
#endif
