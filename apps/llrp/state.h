/* What the parts of the reader share. */
#ifndef GEN2_LLRP_STATE_H
#define GEN2_LLRP_STATE_H

#include "apps/llrp/reader.h"
#include "apps/llrp/report_buffer.h"
#include "apps/llrp/sighting.h"

#define LLRP_SECONDS_PER_MS 1e-3

/* The standard's numbers for the events that a client can turn on. */
typedef enum llrp_event {
    LLRP_ON_HOP = 0,
    LLRP_ON_ROSPEC = 2,
    LLRP_ON_EXCEPTION = 4,
    LLRP_ON_AISPEC = 6,
    LLRP_ON_AISPEC_DETAILS = 7,
    LLRP_EVENT_COUNT = 9,
} llrp_event;

typedef enum llrp_rospec_state {
    LLRP_DISABLED,
    LLRP_INACTIVE,
    LLRP_ACTIVE,
} llrp_rospec_state;

enum {
    LLRP_START_NEVER,
    LLRP_START_AT_ONCE,
    LLRP_START_PERIODICALLY,
    LLRP_START_ON_GPI,
};

/* The last is for AISpecs only. */
enum {
    LLRP_STOP_NEVER,
    LLRP_STOP_AFTER_DURATION,
    LLRP_STOP_ON_GPI,
    LLRP_STOP_ON_OBSERVATION,
};

enum {
    LLRP_AFTER_TAGS,
    LLRP_AFTER_QUIET,
    LLRP_AFTER_ATTEMPTS,
};

enum {
    LLRP_REPORT_ON_REQUEST,
    LLRP_REPORT_AT_AISPEC_END,
    LLRP_REPORT_AT_ROSPEC_END,
};

typedef struct llrp_rospec {
    llrp_node *node;    /* NULL in a free place */
    double trigger_s;   /* when its start trigger next fires, or INFINITY */
    double requested_s; /* when a START_ROSPEC came that still waits for the radio, or INFINITY */
} llrp_rospec;

/* The active ROSpec, and its AISpec under way. */
typedef struct llrp_run {
    llrp_rospec *rospec; /* NULL if none is active */
    double rospec_began_s, reported_s;
    const llrp_node *aispec;
    unsigned spec_index;
    double aispec_began_s, last_new_tag_s;
    uint64_t observations, attempts, collided_slots, empty_slots;
} llrp_run;

typedef struct llrp_client {
    struct evbuffer *output; /* NULL with no client */
    bool holding;            /* reports and events wait in `held` for ENABLE_EVENTS_AND_REPORTS */
    bool has_extensions;
    bool is_waiting; /* its request needs the radio to be idle */
    double keepalive_s, next_announcement_s;
    uint64_t lost_unannounced;
} llrp_client;

typedef struct llrp_work llrp_work;

struct llrp_reader {
    const llrp_device *device;
    double now_s;
    llrp_client client;
    struct evbuffer *held;
    uint32_t message_id, state_value;
    llrp_node *config; /* one of each parameter that SET_READER_CONFIG can change */
    llrp_rospec rospecs[LLRP_MAX_ROSPECS];
    llrp_node *access_specs; /* holds them, oldest first */
    llrp_run run;
    llrp_work *work;
    llrp_history *history;
    llrp_report_buffer *reports;
    double freq_hz;
    llrp_counts counts;
};

/* A handler adds to the response, or refuses in its status and then changes nothing. */
typedef struct llrp_exchange {
    const llrp_node *request;
    llrp_node *response, *status;
} llrp_exchange;

typedef bool llrp_handler(llrp_reader *reader, const llrp_exchange *exchange);

#endif
