/* The reader as a station: keeps the clock and the carrier, and passes between the inventory's
 * decisions and the exchange that puts them on the air. */
#ifndef GEN2_BLOCKS_READER_READER_STATION_H
#define GEN2_BLOCKS_READER_READER_STATION_H

#include "blocks/reader/exchange.h"
#include "blocks/reader/hopping.h"
#include "blocks/reader/loop_delay.h"
#include "blocks/reader/reader.h"
#include "blocks/station.h"
#include "mac/reader/accessor.h"

typedef enum gen2_reader_phase {
    GEN2_RESTING, /* carrier off until `wake` */
    GEN2_TUNING,
    GEN2_TALKING,
    GEN2_FINISHING,
} gen2_reader_phase;

struct gen2_reader {
    gen2_station station;
    gen2_event_queue *events;
    gen2_inventory inventory;
    gen2_exchange exchange;
    gen2_accessor accessor;
    gen2_hopping hopping;
    gen2_latency_advice advice;
    gen2_edge_finder sent_edge, heard_edge;
    bool pipelined, stopping, explained;
    bool overtime; /* the run is over, but for a change that is half made */
    double rate_hz, wanted_hz;
    uint64_t hops;
    gen2_reader_phase phase;
    /* Sample counts. */
    uint64_t heard, sent;
    double wake, powered_at, dwell_end, run_end;
};

gen2_station gen2_reader_as_station(gen2_reader *reader);

#endif
