/* The reader as a station: passes between the inventory's decisions and the exchange that puts them
 * on the air, and says when to hop. */
#ifndef GEN2_BLOCKS_READER_READER_STATION_H
#define GEN2_BLOCKS_READER_READER_STATION_H

#include "blocks/reader/carrier_clock.h"
#include "blocks/reader/exchange.h"
#include "blocks/reader/reader.h"
#include "blocks/station.h"
#include "mac/reader/accessor.h"

struct gen2_reader {
    gen2_station station;
    gen2_event_queue *events;
    gen2_inventory inventory;
    gen2_exchange exchange;
    gen2_accessor accessor;
    gen2_carrier_clock clock;
    gen2_latency_advice advice;
    bool pipelined, stopping, explained;
    bool overtime; /* the run is over, but for a change that is half made */
    /* Sample counts. */
    double ready; /* with no reply to wait for: when to go on */
    double powered_at, forced_hop;
};

gen2_station gen2_reader_as_station(gen2_reader *reader);

#endif
